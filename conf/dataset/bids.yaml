# A BIDS folder; the label is participants.tsv's group, or the column that dataset.label names.
_target_: phasebench.datasets.Bids
name: bids
root: null # the folder that holds participants.tsv and the sub-* folders
datatype: null # eeg, ieeg, emg or meg; null if there is only one
unit: null # V, mV, uV or nV, for files that do not state it
channels: null # those to keep (* is a wildcard); null takes the EEG and EMG channels
exclude: null # channels to leave out
trim: null # [start, end]: seconds to drop at each end of every recording
layout: file # one recording a file; annotations: one for each event of events.tsv
annotations: null # the events to take; null takes all that have a duration
span: null # [start, stop] in seconds from each event's onset, in place of its duration
