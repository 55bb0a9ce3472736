# @package _global_
# The Poincare study with its paper's searched sections, in place of a fixed line and parabola.
defaults:
  - autism_poincare

features:
  poincare:
    line: auto
    parabola: auto
figures: [section_search, return_maps, section_points, poincare_channels, decision_tree]
