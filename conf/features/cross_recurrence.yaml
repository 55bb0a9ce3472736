# Cross-recurrence: how often and how long one channel visits the states of another.
cross_recurrence:
  _target_: phasebench.features.CrossRecurrence
  measures: [rr, det, l_mean, l_max, div, entr, lam, tt, v_max] # the columns of each pair
  pairs: all # or a list such as [C3~C4, O1~O2]
  dim: 3 # coordinates of a delay vector, or auto (the larger of the two channels' estimates)
  delay: auto # samples between them, or auto (the mean of the two channels' estimates)
  max_dim: 10 # the most that auto may choose
  max_delay: 50 # the most that auto may choose
  average_channels: false # give all pairs of a recording the mean of their channels' estimates
  radius: 0.8 # vectors of the z-scored channels that are closer than this recur
  radius_unit: sd # sd, or rr (the recurrence rate to aim for)
  metric: euclidean # euclidean, maximum or manhattan
  l_min: 2 # the shortest diagonal line
  v_min: 2 # the shortest vertical line
  subbands: null # measure each band by itself: [alpha, beta], eeg, octaves, or {mu: [8, 12]}
  max_samples: 50000 # longer windows are refused, because time grows with their square
  max_columns: 50000 # more are refused, because pairs grow with the square of the channels
