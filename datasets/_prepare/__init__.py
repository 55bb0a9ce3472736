"""Preprocessing: from an MNE object to windows."""

from ._preprocessing import Preprocessing
from ._stages import Prepared

__all__ = ["Prepared", "Preprocessing"]
