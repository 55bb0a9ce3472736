"""Preprocessing: from an MNE object to windows."""

from ._preprocessing import Prepared, Preprocessing

__all__ = ["Prepared", "Preprocessing"]
