# @package _global_
# The voxel study's seven Lyapunov-like differences, each alone, and the sum of the last four.
defaults:
  - override /dataset: simulated_adhd_abr
  - override /features: voxel
  - override /cv: loso

features:
  voxel:
    families: [lyapunov_like]
    lyapunov_window: 120 # samples: 10 ms at 12 kHz
    last_changes: 4
models: [svm_sigmoid, knn, lda]
figures: [voxel_differences]
sweep:
  reports: 1

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      columns: change_1,change_2,change_3,change_4,change_5,change_6,change_7,change_last4
