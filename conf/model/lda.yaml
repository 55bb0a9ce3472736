# Linear discriminant analysis, with shrinkage so that it copes with more features than subjects.
name: lda
_target_: phasebench.models.BalancedLDA
solver: lsqr
shrinkage: auto # Ledoit-Wolf; or a number from 0 to 1
grid: # searched inside each fold when cv.tune=true
  shrinkage: [auto, 0.1, 0.5, 0.9]
