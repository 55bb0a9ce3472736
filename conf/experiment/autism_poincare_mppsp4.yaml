# @package _global_
# The Poincare study's own classifier: a tree on MPPSP4 at C3, in the muted condition.
defaults:
  - override /dataset: simulated_autism_poincare
  - override /features: poincare

dataset:
  select: {condition: muted} # dataset.select=null, for recordings that have no conditions
preprocess:
  window: 2 # seconds
columns: [mppsp4.C3]
models: [tree]
figures: [decision_tree]
