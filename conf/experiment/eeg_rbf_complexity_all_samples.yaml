# @package _global_
# The RBF study with its paper's training on all samples, in place of a sample of 2,048.
defaults:
  - eeg_rbf_complexity

features:
  rbf_complexity:
    max_examples: null
