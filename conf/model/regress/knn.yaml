# What model=knn is under task=regress.
name: knn
_target_: sklearn.neighbors.KNeighborsRegressor
n_neighbors: 5
weights: uniform
p: 2 # 1 is the Manhattan distance, 2 the Euclidean
grid: # searched inside each fold when cv.tune=true
  n_neighbors: [1, 3, 5, 9]
