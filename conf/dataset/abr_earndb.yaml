# Averaged tone-burst ABRs of 8 adults (PhysioNet earndb): quiet (to 35 dB) or loud (from 70).
defaults:
  - folder
  - _self_

_target_: phasebench.datasets.Earndb
name: abr_earndb
# The levels between have no label; dataset.label=level or dataset.label=frequency takes them all.
pattern: "**/{subject}_evoked_ave{level}_F{frequency}_R{half}.hea"
