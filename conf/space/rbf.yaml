# Inputs, hidden units and horizon of the RBF predictor (features=rbf_complexity).
features.rbf_complexity.inputs: range(3, 13)
features.rbf_complexity.hidden: range(2, 17)
features.rbf_complexity.horizon: range(3, 9)
