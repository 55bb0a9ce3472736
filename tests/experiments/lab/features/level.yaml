# The mean of each window.
level:
  _target_: lab_parts.Level
  gated: false
