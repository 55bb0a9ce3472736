# Decision tree, split by Gini impurity.
name: tree
_target_: phasebench.models.BalancedTree
criterion: gini
max_depth: null
min_samples_leaf: 1
class_weight: balanced
grid: # searched inside each fold when cv.tune=true
  max_depth: [1, 2, 4, null]
  min_samples_leaf: [1, 5]
