"""Nonlinear measures of a signal, and the feature sets built on them."""

from ._contract import FeatureError, Features, FeatureSet, Windows

__all__ = ["FeatureError", "FeatureSet", "Features", "Windows"]
