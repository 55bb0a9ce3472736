# Leave one subject out at a time.
defaults: [kfold, _self_]
name: loso
folds: null
