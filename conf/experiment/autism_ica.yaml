# @package _global_
# Independent sources of EEG in autism (Rashidi and others, 2010), with scalp maps.
defaults:
  - override /dataset: simulated_autism_ica
  - override /features: ica

preprocess:
  bandpass: [1, null] # Hz; slow drift would take up sources of its own
  window: 7 # seconds
figures: [scalp_maps, energy_by_rank, source_correlations, source_map]
