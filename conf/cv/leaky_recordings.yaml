# Folds that mix a subject's recordings or trials, as many papers do. Tagged leaky.
defaults: [kfold, _self_]
name: leaky_recordings
by: recording
