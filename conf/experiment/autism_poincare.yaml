# @package _global_
# Poincare sections of EEG in autism (Sadeghi Bajestani and others, 2015), with a decision tree.
defaults:
  - override /dataset: simulated_autism_poincare
  - override /features: poincare

preprocess:
  window: 2 # seconds
models: [tree]
figures:
  - return_maps
  - section_points
  - complementary_plots
  - section_search
  - count_against_radius
  - poincare_scatter
  - decision_tree
