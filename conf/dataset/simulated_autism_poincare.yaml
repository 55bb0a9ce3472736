# Simulated EEG in the shape of the Poincare study: 45 children, C3 and C4, three conditions.
name: simulated_autism_poincare
_target_: phasebench.datasets.simulated.SimulatedEEG
subjects: 45  # in all groups together
groups: {control: 15, autism: 30}  # each label's share of the subjects
effect: 2.0  # distance between the groups in the hidden trait, in SDs; 0 leaves no difference
channels: [C3, C4]
sfreq: 256  # Hz
duration: 20  # seconds
conditions: [baseline, sound, muted]  # one recording a subject for each; they are simulated alike
seed: 0  # another seed gives other people
