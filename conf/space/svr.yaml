# Penalty and kernel width of support vector regression.
model.C: tag(log, interval(0.01, 100))
model.gamma: tag(log, interval(0.0001, 1))
