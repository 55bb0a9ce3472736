task: classify
seed: 0
models:
- svm
- knn
- lda
- tree
positive: null
permutations: 0
confounds: []
figures: []
dataset:
  classes: null
  select: null
  label: null
  relabel: null
  participants: null
  participants_id: null
  skip_bad: false
  _target_: phasebench.datasets.Folder
  name: simulated_sines
  root: data
  pattern: '{label}/{subject}.csv'
  subjects_per_label: false
  reader: auto
  sfreq: 64
  unit: null
  channels: null
  exclude: null
  trim: null
  layout: file
  subject_column: null
  label_column: null
  index_columns: null
  first_sample: null
  annotations: null
  span: null
  orientation: auto
  variable: null
  sheet: null
  encoding: null
  delimiter: null
  decimal: null
  header: null
  skip_rows: 0
  blank_rows: null
  time_column: auto
  time_unit: null
tracking:
  experiment: null
sweep:
  resume: true
  reports: 3
tune: null
cache: .phasebench/cache
output: null
vars: {}
preprocess:
  channels: null
  crop: null
  reference: null
  notch: null
  bandpass: null
  filter: fir
  filter_order: 4
  resample: null
  envelope: null
  envelope_step: null
  zscore: false
  window: auto
  overlap: 0.0
features:
  name: fractal
  fractal:
    _target_: phasebench.features.Fractal
    measures:
    - higuchi
    - katz
    k_max: 10
    dim: 3
    delay: auto
    max_dim: 10
    max_delay: 50
    average_channels: false
    theiler: 20
    max_samples: 50000
model:
  name: lda
  _target_: sklearn.discriminant_analysis.LinearDiscriminantAnalysis
  solver: lsqr
  shrinkage: auto
  grid:
    shrinkage:
    - auto
    - 0.1
    - 0.5
    - 0.9
cv:
  name: kfold
  folds: 3
  repeats: 1
  by: subject
  aggregate: mean
  tune: false
  inner_folds: 3
  distinct_subjects: false
compute: null
config_dir: null
