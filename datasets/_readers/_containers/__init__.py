"""Binary formats."""

from ._arrays import Arrays, as_text, read_arrays
from ._finish import Sidecar, quiet
from ._libraries import read_ant, read_biopac, read_c3d, read_wfdb, read_xdf
from ._mne import read_mne

__all__ = [
    "Arrays",
    "Sidecar",
    "as_text",
    "quiet",
    "read_ant",
    "read_arrays",
    "read_biopac",
    "read_c3d",
    "read_mne",
    "read_wfdb",
    "read_xdf",
]
