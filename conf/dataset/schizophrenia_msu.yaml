# Resting EEG of 45 adolescents with symptoms of schizophrenia and 39 without (Moscow State).
defaults:
  - folder
  - _self_

name: schizophrenia_msu
pattern: "**/{label:healthy|norm=healthy|schiz=schizophrenia|sch=schizophrenia}/{subject}.eea"
sfreq: 128 # Hz; not in the files
unit: uV # as its creators give it, though the typical SD of 363 is high for that
orientation: stacked # one column holds a minute of each channel in turn
channels: [F7, F3, F4, F8, T3, C3, Cz, C4, T4, T5, P3, Pz, P4, T6, O1, O2]
