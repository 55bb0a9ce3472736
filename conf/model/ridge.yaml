# Ridge regression, for task=regress.
name: ridge
_target_: sklearn.linear_model.Ridge
alpha: 1.0 # larger is a stronger penalty; with many features, let cv.tune=true choose it
grid: # searched inside each fold when cv.tune=true
  alpha: [0.1, 1.0, 10.0, 100.0, 1000.0]
