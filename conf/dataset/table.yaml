# Ready-made features in a CSV, xlsx or Parquet file: give dataset.root.
_target_: phasebench.datasets.FeatureFile
name: table
root: null # the file; what `phasebench extract` wrote needs no other key

subject_column: null # null looks for subject, participant, patient, id
label_column: null # null looks for label, class, group, condition, diagnosis
recording_column: null # rows that share its value are windows of one recording; null: recording
index_columns: null # numbers that are no features; null takes age, sex, site, group and the like
exclude: null # columns to leave out

sheet: null # workbooks: a name or a number; null takes the only one
encoding: null # text that is not Unicode: a code page, such as cp1256
delimiter: null # comma, semicolon, tab, space or one character; null detects it
decimal: null # point or comma; null detects it
