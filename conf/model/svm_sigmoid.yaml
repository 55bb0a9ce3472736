# Support vector machine with a sigmoid kernel.
name: svm_sigmoid
_target_: phasebench.models.BalancedSVM
kernel: sigmoid
C: 1.0
gamma: scale
coef0: 0.0
class_weight: balanced
grid: # searched inside each fold when cv.tune=true
  C: [0.1, 1.0, 10.0, 100.0]
  gamma: [scale, 0.001, 0.01]
