# @package _global_
# The reaching study with its paper's choices fixed: four measures of a 300 ms envelope.
defaults:
  - override /dataset: simulated_emg_reaching
  - override /features: [recurrence, fractal]
  - override /cv: loso

preprocess:
  bandpass: [10, 500] # Hz
  filter: butterworth
  filter_order: 4
  envelope: 0.3 # seconds
  envelope_step: 0.005 # seconds
  window: null # each trial is whole, however long
features:
  recurrence:
    dim: 3
    delay: 8 # steps of the envelope
    measures: [rr, det, lam]
  fractal:
    measures: [higuchi]
models: [knn, svm_linear, lda, tree]
figures: [feature_means, means_by_channel]
