"""What the functions and the feature sets share: a computation, and when it is undefined."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import as_signal
from .._kernels import Floats
from .._kernels.screening import flaw
from .._undefined import EXTREME, FLAT, NOT_FINITE, TOO_SHORT, either, flaws

_FLAWS = ("", NOT_FINITE, FLAT, EXTREME)


@dataclass(slots=True)
class Measure:
    """A measure whose settings have been checked."""

    names: tuple[str, ...]
    compute: Callable[..., Floats]
    """From signals x samples, without flaws, to signals x names (or signals, for one name).

    A measure of pairs takes two such arrays.
    """
    least: int
    """The fewest samples that it is defined for."""
    gap: str
    """Why a signal without a flaw may still give no finite value."""

    def of_rows(self, *sides: Floats) -> tuple[Floats, NDArray[np.object_]]:
        """Signals (or pairs) x names, and for each row the reason for any NaN among its values."""
        reasons = reduce(either, (flaws(rows, self.least) for rows in sides))
        sound = reasons == ""
        values = np.full((len(reasons), len(self.names)), np.nan)
        if sound.any():
            chosen = sides if sound.all() else (rows[sound] for rows in sides)
            signals = [np.require(rows, np.float64, ["C", "W"]) for rows in chosen]
            values[sound] = self.compute(*signals).reshape(sound.sum(), -1)
        values[np.isinf(values)] = np.nan
        reasons[sound] = self.gap
        return values, reasons

    def values(self, x: ArrayLike, y: Floats | None = None) -> Floats:
        """The values of one signal or pair, with a warning that gives the reason for any NaN."""
        signals = [as_signal(x)] if y is None else [as_signal(x), y]
        if reason := next(filter(None, map(self.flaw, signals)), ""):
            values = np.full(len(self.names), np.nan)
        else:
            values = self.compute(*(signal[None] for signal in signals))[0]
        if not (finite := np.isfinite(values)).all():
            values[~finite] = np.nan
            _warn(
                [name for name, ok in zip(self.names, finite, strict=True) if not ok],
                reason or self.gap,
            )
        return values

    def value(self, x: ArrayLike) -> float:
        """As `values`, for a measure with one name."""
        signal = as_signal(x)
        sound = len(signal) >= self.least and not flaw(signal)
        if sound and math.isfinite(value := self.compute(signal[None]).item()):
            return value
        _warn(list(self.names), self.flaw(signal) or self.gap)
        return math.nan

    def flaw(self, signal: Floats) -> str:
        """Why this signal cannot be measured, or "" if it can."""
        if len(signal) < self.least:
            return f"{TOO_SHORT} ({len(signal)} samples, where {self.least} are needed)"
        return _FLAWS[flaw(signal)]


def _warn(names: list[str], reason: str) -> None:
    listed = ", ".join(names) if len(names) < 10 else f"{names[0]} to {names[-1]}"
    warnings.warn(f"NaN for {listed}: {reason}", RuntimeWarning, stacklevel=4)


def log(values: NDArray[np.number]) -> Floats:
    """The natural logarithm, which is -inf at 0 without a warning."""
    with np.errstate(divide="ignore"):
        return np.log(values)
