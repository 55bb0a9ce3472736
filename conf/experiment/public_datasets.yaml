# @package _global_
# Twelve feature sets and five models on those of the seven public datasets that lie in vars.data.
defaults:
  - override /dataset: bonn

vars:
  data: data # holds a folder for each dataset, named like its config
  # The scalp EEG is cut to one length and kept below the mains. The ABR goes to a clinical rate.
  bonn: {crop: null, bandpass: null, resample: null, window: auto}
  adhd_nasrabadi: {crop: [0, 60], bandpass: [1, 40], resample: null, window: auto}
  schizophrenia_msu: {crop: [0, 60], bandpass: [1, 40], resample: null, window: auto}
  eegmat: {crop: [0, 60], bandpass: [1, 40], resample: 125, window: auto}
  abr_earndb: {crop: null, bandpass: null, resample: 12000, window: auto}
  emg_contraction_intensity: {crop: null, bandpass: null, resample: null, window: auto}
  emg_lower_limb: {crop: null, bandpass: null, resample: null, window: 2} # they last up to 69 s
dataset:
  root: ${vars.data}/${dataset.name}
preprocess:
  crop: ${vars.${dataset.name}.crop}
  bandpass: ${vars.${dataset.name}.bandpass}
  resample: ${vars.${dataset.name}.resample}
  window: ${vars.${dataset.name}.window}
models: [svm, knn, lda, tree, logistic]
cv:
  repeats: 3
sweep:
  reports: 1
  skip_unfit: true # a dataset that you lack, or pairs of channels where there is only one
tracking:
  experiment: public_datasets

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: bonn,adhd_nasrabadi,schizophrenia_msu,eegmat,abr_earndb,emg_contraction_intensity,emg_lower_limb
      features: recurrence,lyapunov,fractal,entropy,poincare,voxel,cross_recurrence,bandpower,spectrum,covariance,connectivity,emg
