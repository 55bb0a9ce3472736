# Simulated EMG in the shape of the reaching study: 10 people, six muscles, three speeds.
name: simulated_emg_reaching
_target_: phasebench.datasets.simulated.SimulatedEMG
subjects: 10
repetitions: 10  # of each speed: fast (0.5 s), medium (5 s) and slow (10 s)
channels: [deltoid_front, deltoid_back, triceps, biceps, pectoralis, trapezius]
sfreq: 2048  # Hz
seed: 0  # another seed gives other people
