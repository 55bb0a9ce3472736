# Keep the features that weigh most in a MANOVA of the training fold.
name: manova
_target_: phasebench.models.ManovaSelector
k: 4  # how many features to keep, or all
shrinkage: auto  # of the within-class scatter, 0 (the textbook MANOVA) to 1; auto is Ledoit-Wolf
grid:  # tried by nested tuning
  k: [2, 4, 8]
