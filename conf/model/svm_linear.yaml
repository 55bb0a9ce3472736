# Support vector machine with a linear kernel.
name: svm_linear
_target_: phasebench.models.BalancedSVM
kernel: linear
C: 1.0
class_weight: balanced
grid: # searched inside each fold when cv.tune=true
  C: [0.1, 1.0, 10.0, 100.0]
