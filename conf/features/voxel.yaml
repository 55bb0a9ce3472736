# Phase-space voxels: features of the sequence of boxes that the embedded signal visits.
voxel:
  _target_: phasebench.features.Voxel
  families: [shape, extrema, histogram, occupancy, lyapunov_like, rqa] # any of these
  delay: auto # samples; auto is each recording's first minimum of mutual information
  max_delay: 32 # the most that auto may choose
  bins: 4 # along each of the three axes
  limit: recording # the voxels fill [-A, A]; A is max |x| of the recording or window, or a number
  axes: forward # x[n + 2 delay] weighs most in the voxel's number; backward: x[n] does
  extrema: both # min, max or both
  following: 0 # how many samples after each extremum are features too
  extrema_window: null # samples; null cuts each window into 9 parts
  lyapunov_window: null # samples; null cuts each window into 8 parts
  span: 960 # the samples that are cut into parts, where their length is given
  last_changes: null # adds the sum of this many last Lyapunov-like differences; the paper's is 4
