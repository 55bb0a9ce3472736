# The usual features of surface EMG: amplitude, roughness and frequency.
emg:
  _target_: phasebench.features.EMG
  measures: [mav, rms, wl, zc, ssc, mnf, mdf] # the columns of each channel
  per_second: false # divide wl, zc and ssc by the duration; use it where windows differ in length
  ssc_threshold: 0.0 # the least product of the two slopes at a change of sign, in microvolts squared
