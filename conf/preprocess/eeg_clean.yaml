# Resting EEG, cleaned: bad channels interpolated, eye components removed, large windows left out.
defaults:
  - eeg
  - _self_

bad_channels: auto
ocular: ica
reject: auto
