# Forearm EMG of 10 people at three efforts (Scheme and Englehart), 8 channels.
defaults:
  - folder
  - _self_

name: emg_contraction_intensity
# The label is the effort. Movement 1 is rest; dataset.label=movement classifies movements.
pattern: "**/{subject}_{label:Light|Medium|Hard}_C{movement}_R{repetition}.csv"
sfreq: 1000 # Hz; not in the files, and nor is the unit
