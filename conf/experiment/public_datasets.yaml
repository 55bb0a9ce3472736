# @package _global_
# Seven feature sets and four models on the five public datasets, which lie in vars.data.
defaults:
  - override /dataset: bonn

vars:
  data: data # holds a folder for each dataset, named like its config
  # The scalp EEG is cut to one length and kept below the mains. The ABR goes to a clinical rate.
  bonn: {crop: null, bandpass: null, resample: null}
  adhd_nasrabadi: {crop: [0, 60], bandpass: [1, 40], resample: null}
  eegmat: {crop: [0, 60], bandpass: [1, 40], resample: 125}
  abr_earndb: {crop: null, bandpass: null, resample: 12000}
  emg_contraction_intensity: {crop: null, bandpass: null, resample: null}
dataset:
  root: ${vars.data}/${dataset.name}
preprocess:
  crop: ${vars.${dataset.name}.crop}
  bandpass: ${vars.${dataset.name}.bandpass}
  resample: ${vars.${dataset.name}.resample}
cv:
  repeats: 3
sweep:
  reports: 1
tracking:
  experiment: public_datasets

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: bonn,adhd_nasrabadi,eegmat,abr_earndb,emg_contraction_intensity
      features: recurrence,lyapunov,fractal,entropy,poincare,voxel,bandpower
