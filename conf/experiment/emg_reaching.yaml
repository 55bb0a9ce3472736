# @package _global_
# Recurrence analysis of the EMG envelope in reaching at three speeds, validated by subject.
defaults:
  - override /dataset: simulated_emg_reaching
  - override /features: [recurrence, lyapunov, fractal]
  - override /selector: manova
  - override /cv: loso

preprocess:
  bandpass: [10, 500] # Hz
  filter: butterworth
  filter_order: 4
  envelope: auto # chosen by entropy; the paper's came to 0.3 s
  envelope_step: 0.005 # seconds
  window: null # each trial is whole, however long
features:
  recurrence:
    dim: 3
    delay: 8 # steps of the envelope
    measures: [rr, det, l_mean, l_max, entr, lam, tt, v_max]
  lyapunov:
    dim: 3
    delay: 8
  fractal:
    measures: [higuchi]
selector:
  k: 24 # the paper keeps four measures of six muscles
models: [knn, svm_linear, lda, tree]
figures:
  - mutual_information
  - recurrence_plots
  - manova
  - manova_by_channel
  - feature_means
  - means_by_channel
