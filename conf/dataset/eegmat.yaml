# EEG at rest and during mental arithmetic (PhysioNet eegmat); each subject has both.
defaults:
  - folder
  - _self_

name: eegmat
pattern: "**/{subject}_{label:1=rest|2=arithmetic}.edf" # such as Subject00_1.edf
exclude: [EEG A2-A1] # the difference between the ears, which are the reference
trim: [0, 2] # every file ends in padding
participants: subject-info.csv # age, gender and the quality of counting
