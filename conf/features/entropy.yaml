# Entropies and Lempel-Ziv complexity: how hard the next sample is to foresee.
entropy:
  _target_: phasebench.features.Entropy
  # The columns of each channel. There are also fuzzy, dispersion and multiscale_by_scale.
  measures: [sample, approximate, permutation, multiscale, lempel_ziv]
  dim: 2 # sample, approximate, multiscale, fuzzy: samples in a template
  tolerance: 0.2 # templates match if they differ nowhere by more than this
  tolerance_unit: sd # sd (of the window) or absolute
  scales: 5 # multiscale: scales 1 to this
  order: 3 # permutation, dispersion: samples in a pattern
  order_delay: 1 # permutation, dispersion: samples between them
  classes: 6 # dispersion: classes of amplitude
  subbands: null # measure each band by itself: [alpha, beta], eeg, octaves, or {mu: [8, 12]}
  max_samples: 50000 # longer windows are refused, because time grows with their square
