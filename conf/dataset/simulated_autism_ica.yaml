# Simulated EEG in the shape of the ICA study: 20 children, 19 channels.
name: simulated_autism_ica
_target_: phasebench.datasets.simulated.SimulatedEEG
subjects: 20  # in all groups together
groups: {control: 10, autism: 10}  # each label's share of the subjects
effect: 2.0  # distance between the groups in the hidden trait, in SDs; 0 leaves no difference
channels: [Fp1, Fp2, F7, F3, Fz, F4, F8, T7, C3, Cz, C4, T8, P7, P3, Pz, P4, P8, O1, O2]
sfreq: 256  # Hz
duration: 42  # seconds
conditions: []  # one recording a subject for each; they are simulated alike
seed: 0  # another seed gives other people
