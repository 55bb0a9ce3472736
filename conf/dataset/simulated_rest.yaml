# Simulated EEG in the shape of the RBF complexity study: 16 people at rest, 19 channels.
name: simulated_rest
_target_: phasebench.datasets.simulated.SimulatedEEG
subjects: 16  # in all groups together
groups: {rest: 1}  # each label's share of the subjects
effect: 2.0  # distance between the groups in the hidden trait, in SDs; 0 leaves no difference
channels: [Fp1, Fp2, F7, F3, Fz, F4, F8, T7, C3, Cz, C4, T8, P7, P3, Pz, P4, P8, O1, O2]
sfreq: 256  # Hz
duration: 24  # seconds
conditions: []  # one recording a subject for each; they are simulated alike
seed: 0  # another seed gives other people
