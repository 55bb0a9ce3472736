# Your own files: give dataset.root, and dataset.pattern for subjects and labels.
_target_: phasebench.datasets.Folder
name: folder
root: null # the folder that holds the recordings, or a single file
pattern: null # such as "{label}/{subject}.csv"; null takes every file of a known format
subjects_per_label: false # true if each group numbers its own people, so that two 01s differ

reader: auto # by extension; or text, xlsx, mat, numpy, binary, wfdb, xdf, biopac, c3d, or one of MNE's, such as bci2k
sfreq: null # Hz, for files that do not state it
unit: null # V, mV, uV or nV, for files that do not state it; null uses values as stored
channels: null # names, in order, for a file that has none; else the signals (* is a wildcard)
rename: null # {old: new}: one name for a channel that files spell in several ways
exclude: null # channels or columns to leave out
trim: null # [start, end]: seconds to drop at each end of every recording

layout: file # one recording a file; long: down a table; one in each of its rows, columns or annotations
subject_column: null # long, rows: a name or a number; null looks for subject, participant, id
label_column: null # long, rows: null looks for label, class, group, condition, diagnosis
index_columns: null # long: further columns that tell recordings apart, such as [trial]
first_sample: null # rows: the column at which samples start; null finds the numbered ones
annotations: null # annotations: the descriptions to take; null takes all that have a duration
span: null # annotations: [start, stop] in seconds from each onset, in place of its duration
marker_column: null # annotations: the column or channel of events; null finds one of markers
channel_column: null # the column that names each row's channel, or the {field} that names each file's

orientation: auto # channels are in columns, in rows or stacked in one column; three axes: [channels, samples, epochs]
variable: null # MATLAB, .npz: the array, such as EEG.data; XDF: the stream; null finds it
dtype: null # reader=binary: int16, uint8, float32 and so on; int16be is big-endian
sheet: null # workbooks: a name or a number; null takes the one with numbers
encoding: null # text that is not Unicode: a code page, such as cp1256
delimiter: null # comma, semicolon, tab, space or one character; null detects it
decimal: null # point or comma; null detects it
header: null # whether a row names the columns; null detects it
skip_rows: 0 # lines to pass over at the top; titles and comments need none
blank_rows: null # an empty row amid samples: skip or missing; null asks where it is ambiguous
time_column: auto # a name or a number; auto looks for one called time; null: there is none
time_unit: null # s, ms or us, if the time column does not say
