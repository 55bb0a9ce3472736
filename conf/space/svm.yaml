# Penalty and kernel width of the SVM.
model.C: tag(log, interval(0.01, 1000))
model.gamma: tag(log, interval(0.0001, 1))
