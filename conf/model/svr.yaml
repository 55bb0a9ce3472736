# Support vector regression with a radial-basis kernel, for task=regress.
name: svr
_target_: sklearn.svm.SVR
kernel: rbf
C: 1.0
gamma: scale
epsilon: 0.1 # in standard deviations of the outcome
grid: # searched inside each fold when cv.tune=true
  C: [0.1, 1.0, 10.0]
  gamma: [scale, 0.001, 0.01]
