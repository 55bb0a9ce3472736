# Neighbours, weighting and distance of KNN.
model.n_neighbors: range(1, 16)
model.weights: choice(uniform, distance)
model.p: choice(1, 2)
