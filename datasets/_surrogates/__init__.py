"""Surrogates: signals with a recording's linear properties and none of its other dynamics."""

from ._drawing import METHODS, replaced, surrogates
from ._rank import rank_test

__all__ = ["METHODS", "rank_test", "replaced", "surrogates"]
