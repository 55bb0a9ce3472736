# @package _global_
# Phase-space voxels of speech ABR in ADHD (Alidoost Ghadikolaei and others, 2025): six families.
defaults:
  - override /dataset: simulated_adhd_abr
  - override /features: voxel
  - override /cv: loso

features:
  voxel:
    extrema: min # the paper's best
    extrema_window: 100 # samples
    lyapunov_window: 120 # samples: 10 ms at 12 kHz
models: [svm_sigmoid, knn, lda]
figures: [voxel_trajectories, box_signals, voxel_histograms, accuracy_by_window]
sweep:
  reports: 1 # scoring each window alone takes as long as the whole sweep

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      features.voxel.families: "[shape],[extrema],[histogram],[occupancy],[lyapunov_like],[rqa]"
