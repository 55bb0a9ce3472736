# Logistic regression with a ridge penalty.
name: logistic
_target_: phasebench.models.BalancedLogistic
C: 1.0 # smaller is a stronger penalty
max_iter: 1000
grid: # searched inside each fold when cv.tune=true
  C: [0.01, 0.1, 1.0, 10.0]
