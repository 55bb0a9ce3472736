"""Checks of settings and signals. Each error names the parameter, what it takes and what it got."""

import math
from collections.abc import Collection, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import FeatureError

_FLOAT = np.dtype(np.float64)
MOST_VALUES = 10**6
"""The limit on a setting that gives the length of a curve, which is built even when it is NaN."""


def as_signal(x: ArrayLike, name: str = "x") -> NDArray[np.float64]:
    """A one-dimensional real array as the kernels take it, or x itself if it already is so.

    Masked samples become NaN.
    """
    if type(x) is np.ndarray and x.dtype is _FLOAT and x.ndim == 1 and x.flags.carray:
        return x
    try:
        array = np.asarray(x)
    except ValueError as error:
        raise FeatureError(
            f"{name} must be a one-dimensional array of real numbers: {error}"
        ) from None
    if array.dtype.kind not in "fiub":
        raise FeatureError(f"{name} must hold real numbers, got dtype {array.dtype}.")
    if array.ndim != 1:
        raise FeatureError(
            f"{name} must be one-dimensional, got shape {array.shape}. Pass one channel at a time, "
            "or use a feature set for many."
        )
    signal = array.astype(np.float64)
    if isinstance(x, np.ma.MaskedArray):
        signal[np.ma.getmaskarray(x)] = np.nan
    return signal


def check_int(name: str, value: Any, least: int, most: int = 2**31 - 1) -> int:
    whole = type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))
    if not whole or value < least:
        raise FeatureError(f"{name} must be an integer of at least {least}, got {value!r}.")
    if value > most:
        raise FeatureError(f"{name} must be an integer from {least} to {most}, got {value!r}.")
    return int(value)


def check_real(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise FeatureError(f"{name} must be a finite number, got {value!r}.")
    return float(value)


def check_positive(name: str, value: Any, below: float = math.inf) -> float:
    if not 0 < check_real(name, value) < below:
        limit = f" and below {below:g}" if below < math.inf else ""
        raise FeatureError(f"{name} must be above 0{limit}, got {value!r}.")
    return float(value)


def check_flag(name: str, value: Any) -> None:
    if not isinstance(value, bool | np.bool_):
        raise FeatureError(f"{name} must be true or false, got {value!r}.")


def check_choice(name: str, value: Any, allowed: Collection[str]) -> None:
    if not isinstance(value, str) or value not in allowed:
        raise FeatureError(f"{name} must be one of {', '.join(allowed)}; got {value!r}.")


def check_choices(name: str, values: Any, allowed: Collection[str]) -> None:
    """Require a list of one or more of the allowed names, none of them twice."""
    listed = isinstance(values, Sequence) and not isinstance(values, str) and len(values) > 0
    known = listed and all(isinstance(value, str) and value in allowed for value in values)
    if not known or len(set(values)) < len(values):
        raise FeatureError(
            f"{name} must be a list of one or more of [{', '.join(allowed)}], each at most once; "
            f"got {values!r}."
        )
