# Depth, leaf size and criterion of the tree.
model.max_depth: range(1, 9)
model.min_samples_leaf: range(1, 11)
model.criterion: choice(gini, entropy)
