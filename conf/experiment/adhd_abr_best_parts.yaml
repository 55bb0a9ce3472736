# @package _global_
# The voxel study with the part of each family that its paper found best.
defaults:
  - override /dataset: simulated_adhd_abr
  - override /features: voxel
  - override /cv: loso

features:
  voxel:
    extrema_window: 100 # samples
    lyapunov_window: 120 # samples: 10 ms at 12 kHz
models: [svm_sigmoid, knn, lda]
sweep:
  reports: 1

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      columns: "[shape_mean,shape_median],[min_*],[histogram_mean],[occupancy_*],[distinct_*,change_*],[rqa_*]"
