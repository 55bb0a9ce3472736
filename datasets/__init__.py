"""Recordings: listing them, reading them, checking them and cutting them into windows."""

from ._adapter import Adapter
from ._errors import DatasetError
from ._prepare import Prepared, Preprocessing
from ._survey import Survey, survey
from ._units import make_raw

__all__ = ["Adapter", "DatasetError", "Prepared", "Preprocessing", "Survey", "make_raw", "survey"]
