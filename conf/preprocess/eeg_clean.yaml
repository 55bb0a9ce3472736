# Resting EEG, cleaned: bad channels interpolated, eye components removed, large windows left out.
defaults:
  - eeg
  - _self_

bad_channels: auto
ocular: auto # ica, where there are four channels and an EOG or frontal one
reject: auto
