# Recurrence quantification: how often and how long the trajectory revisits its states.
recurrence:
  _target_: phasebench.features.Recurrence
  measures: [rr, det, l_mean, l_max, div, entr, lam, tt, v_max] # the columns of each channel
  dim: 3 # coordinates of a delay vector, or auto (false nearest neighbours)
  delay: auto # samples between them, or auto (first minimum of mutual information)
  max_dim: 10 # the most that auto may choose
  max_delay: 50 # the most that auto may choose
  average_channels: false # give all channels of a recording the mean of their estimates
  radius: 0.8 # vectors closer than this recur; 0.8 sd gives Gaussian noise a rate of 4% at dim 3
  radius_unit: sd # sd (of the window), absolute, or rr (the recurrence rate to aim for)
  metric: euclidean # euclidean, maximum or manhattan
  theiler: 1 # diagonal lines leave out pairs fewer than this many samples apart
  l_min: 2 # the shortest diagonal line
  v_min: 2 # the shortest vertical line
  subbands: null # measure each band by itself: [alpha, beta], eeg, octaves, or {mu: [8, 12]}
  max_samples: 50000 # longer windows are refused, because time grows with their square
