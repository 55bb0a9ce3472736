# EEG of 61 children with ADHD and 60 controls (Nasrabadi and others), 19 channels.
defaults:
  - folder
  - _self_

name: adhd_nasrabadi
pattern: "**/{label:ADHD|Control}*/{subject}.mat" # such as ADHD_part1/v10p.mat
sfreq: 128 # Hz; not in the files, and nor is the unit
# Descriptions of the set give other orders; the correlations of neighbours support this one.
channels: [Fp1, Fp2, F3, F4, C3, C4, P3, P4, O1, O2, F7, F8, T7, T8, P7, P8, Fz, Cz, Pz]
