# @package _global_
# The voxel study's sweep of the Lyapunov-like window: 5, 10 and 15 ms at 12 kHz.
defaults:
  - override /dataset: simulated_adhd_abr
  - override /features: voxel
  - override /cv: loso

features:
  voxel:
    families: [lyapunov_like]
models: [svm_sigmoid, knn, lda]

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      features.voxel.lyapunov_window: 60,120,180 # samples
