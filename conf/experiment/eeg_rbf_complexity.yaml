# @package _global_
# Short-term complexity from an RBF predictor (Khorrami Moghaddam, 2021); needs no labels.
defaults:
  - override /dataset: simulated_rest
  - override /features: rbf_complexity

task: forecast
