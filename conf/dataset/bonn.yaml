# Bonn epilepsy EEG: sets Z and O (healthy), N and F (between seizures), S (seizure).
defaults:
  - folder
  - _self_

name: bonn
pattern: "**/{label:Z|O|N|F|S}???.txt" # folder names differ between copies; no subject ids exist
sfreq: 173.61 # Hz; not in the files
channels: [EEG] # the one column
