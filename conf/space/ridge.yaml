# The penalty of ridge regression.
model.alpha: tag(log, interval(0.01, 10000))
