"""Readers of single files."""

from ._clock import clock_rate, clock_times, time_column
from ._columns import rate, scale, to_raw
from ._devices import quiet, read_mne
from ._formats import FOLDERS, READERS, companions, header_of, read, reader_of, suffix
from ._options import Options, is_number
from ._sheets import sheets
from ._table import Table, find_column, read_table

__all__ = [
    "FOLDERS",
    "READERS",
    "Options",
    "Table",
    "clock_rate",
    "clock_times",
    "companions",
    "find_column",
    "header_of",
    "is_number",
    "quiet",
    "rate",
    "read",
    "read_mne",
    "read_table",
    "reader_of",
    "scale",
    "sheets",
    "suffix",
    "time_column",
    "to_raw",
]
