# Simulated speech ABR in the shape of the voxel study: 68 children, 1024 samples at 12 kHz.
name: simulated_adhd_abr
_target_: phasebench.datasets.simulated.SimulatedABR
subjects: 68  # in all groups together
groups: {control: 37, adhd: 31}  # each label's share of the subjects
effect: 2.0  # distance between the groups in the hidden trait, in SDs; 0 leaves no difference
channels: [Cz]
sfreq: 12000  # Hz
seed: 0  # another seed gives other people
