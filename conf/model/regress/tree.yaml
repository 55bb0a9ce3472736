# What model=tree is under task=regress.
name: tree
_target_: sklearn.tree.DecisionTreeRegressor
criterion: squared_error
max_depth: null
min_samples_leaf: 1
grid: # searched inside each fold when cv.tune=true
  max_depth: [1, 2, 4, null]
  min_samples_leaf: [1, 5]
