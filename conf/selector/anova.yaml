# Keep the features with the largest one-way ANOVA F in the training fold.
name: anova
_target_: sklearn.feature_selection.SelectKBest
k: 10  # how many features to keep, or all
grid:  # tried by nested tuning
  k: [2, 4, 8]
