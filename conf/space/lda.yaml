# Shrinkage of LDA.
model.shrinkage: interval(0.01, 1)
