# The largest Lyapunov exponent: how fast nearby trajectories part, in nats per sample.
lyapunov:
  _target_: phasebench.features.Lyapunov
  method: rosenstein # rosenstein or wolf
  dim: 3 # coordinates of a delay vector, or auto (false nearest neighbours)
  delay: auto # samples between them, or auto (first minimum of mutual information)
  max_dim: 10 # the most that auto may choose
  max_delay: 50 # the most that auto may choose
  average_channels: false # give all channels of a recording the mean of their estimates
  theiler: 20 # a neighbour is at least this many samples away; about one mean period
  steps: 20 # rosenstein: samples over which the slope is fitted
  evolve: 5 # wolf: samples for which a neighbour is followed at a time
  reach: 0.1 # wolf: a neighbour is replaced beyond this share of the attractor's size
  subbands: null # measure each band by itself: [alpha, beta], eeg, octaves, or {mu: [8, 12]}
  max_samples: 50000 # longer windows are refused, because time grows with their square
