# Surface EMG: 20-450 Hz, which takes a rate of 900 Hz or more.
defaults:
  - default
  - _self_

bandpass: [20, 450] # Hz
filter: butterworth
