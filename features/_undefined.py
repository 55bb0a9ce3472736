"""Why a value is NaN."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._kernels.screening import LARGEST, SMALLEST

EXTREME = "out of range"
FLAT = "flat"
NOT_FINITE = "not finite"
TOO_SHORT = "too short"


def flaws(data: NDArray[np.float64], least: int) -> NDArray[np.object_]:
    """For each signal along the last axis, why it cannot be measured, or "" if it can."""
    reasons = np.full(data.shape[:-1], "", dtype=object)
    if data.shape[-1] < max(least, 1):
        reasons[...] = TOO_SHORT
        return reasons
    low, high = data.min(axis=-1), data.max(axis=-1)
    peak = np.maximum(-low, high)
    reasons[(peak < SMALLEST) | (peak > LARGEST)] = EXTREME
    reasons[low == high] = FLAT
    reasons[~np.isfinite(peak)] = NOT_FINITE
    return reasons


def either(
    first: NDArray[np.object_], second: NDArray[np.object_], otherwise: str = ""
) -> NDArray[np.object_]:
    """The flaws of pairs, from those of their signals."""
    return np.where(first != "", first, np.where(second != "", second, otherwise))


def count_reasons(
    measures: Mapping[str, NDArray[Any]], reasons: NDArray[np.object_]
) -> dict[str, int]:
    """Count the NaNs of measures by the reasons, which have the shape of each measure."""
    counts: Counter[str] = Counter()
    for values in measures.values():
        counts.update(reasons[np.isnan(values)])
    return dict(counts)
