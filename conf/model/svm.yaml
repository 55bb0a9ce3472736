# Support vector machine with a radial-basis kernel.
name: svm
_target_: phasebench.models.BalancedSVM
kernel: rbf
C: 1.0
gamma: scale
class_weight: balanced
grid: # searched inside each fold when cv.tune=true
  C: [0.1, 1.0, 10.0, 100.0]
  gamma: [scale, 0.001, 0.01, 0.1]
