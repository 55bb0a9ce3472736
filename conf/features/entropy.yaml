# Entropies and Lempel-Ziv complexity: how hard the next sample is to foresee.
entropy:
  _target_: phasebench.features.Entropy
  measures: [sample, approximate, permutation, multiscale, lempel_ziv] # the columns of each channel
  dim: 2 # sample, approximate, multiscale: samples in a template
  tolerance: 0.2 # templates match if they differ nowhere by more than this
  tolerance_unit: sd # sd (of the window) or absolute
  scales: 5 # multiscale: the mean is taken over scales 1 to this
  order: 3 # permutation: samples in a pattern
  order_delay: 1 # permutation: samples between them
  max_samples: 50000 # longer windows are refused, because time grows with their square
