# Resting EEG: 1-40 Hz, in 4 s windows.
defaults:
  - default
  - _self_

bandpass: [1, 40] # Hz
window: 4 # seconds
