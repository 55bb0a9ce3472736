# @package _global_
# The voxel study's sweep of the extremum window, from 10 to 150 samples.
defaults:
  - override /dataset: simulated_adhd_abr
  - override /features: voxel
  - override /cv: loso

features:
  voxel:
    families: [extrema]
    extrema: min # the paper's best
models: [svm_sigmoid, knn, lda]

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      features.voxel.extrema_window: range(10,151,10) # samples
