# Folds that mix a recording's windows, as many papers do. Tagged leaky.
defaults: [kfold, _self_]
name: leaky_windows
by: window
aggregate: vote
