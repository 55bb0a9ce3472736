# The penalty of logistic regression.
model.C: tag(log, interval(0.001, 100))
