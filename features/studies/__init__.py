"""The methods of published studies, as feature sets that work on any recording."""

from ._ica import ICA
from ._poincare import Poincare, poincare_features
from ._voxel import Voxel, voxel_sequence

__all__ = ["ICA", "Poincare", "Voxel", "poincare_features", "voxel_sequence"]
