# Simulated resting EEG of two overlapping groups, whose alpha rhythm differs in regularity.
name: simulated
_target_: phasebench.datasets.simulated.SimulatedEEG
subjects: 40  # in all groups together
groups: {control: 1, patient: 1}  # each label's share of the subjects
effect: 2.0  # distance between the groups in the hidden trait, in SDs; 0 leaves no difference
channels: [F3, F4, O1, O2]
sfreq: 128  # Hz
duration: 16  # seconds
conditions: []  # one recording a subject for each; they are simulated alike
seed: 0  # another seed gives other people
