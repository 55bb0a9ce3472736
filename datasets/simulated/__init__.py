"""Seeded, simulated cohorts. They exercise the methods, and say nothing about any disorder."""

from ._abr import SimulatedABR
from ._eeg import SimulatedEEG
from ._emg import SimulatedEMG

__all__ = ["SimulatedABR", "SimulatedEEG", "SimulatedEMG"]
