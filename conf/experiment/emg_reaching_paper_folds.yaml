# @package _global_
# The reaching study with its paper's 20 folds, which mix each subject's trials. Tagged leaky.
defaults:
  - emg_reaching
  - override /cv: leaky_recordings

cv:
  folds: 20
