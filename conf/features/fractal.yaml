# Fractal dimensions and detrended fluctuation: how roughness changes with scale.
fractal:
  _target_: phasebench.features.Fractal
  measures: [higuchi, katz, petrosian, dfa] # add correlation for the correlation dimension
  k_max: 10 # higuchi: the longest stride, in samples
  subbands: null # measure each band by itself: [alpha, beta], eeg, octaves, or {mu: [8, 12]}
  # The rest is for the correlation dimension alone.
  dim: 3 # coordinates of a delay vector, or auto (false nearest neighbours)
  delay: auto # samples between them, or auto (first minimum of mutual information)
  max_dim: 10 # the most that auto may choose
  max_delay: 50 # the most that auto may choose
  average_channels: false # give all channels of a recording the mean of their estimates
  theiler: 20 # pairs fewer than this many samples apart are left out
  max_samples: 50000 # longer windows are refused, because time grows with their square
