# Independent sources of each recording: their correlations, band energies and spread of energy.
ica:
  _target_: phasebench.features.ICA
  families: [channel, source, region, spread] # by mapped channel, by rank, by lobe and side, overall
  components: null # the most sources; null takes the rank of the data
  mapping: assignment # one source for each channel; strongest lets channels share one
  seed: 0 # of FastICA's starting point
  max_iter: 500 # FastICA's iterations; running out of them gives a warning
  tol: 1.0e-4 # FastICA has converged when its directions turn by less than this
