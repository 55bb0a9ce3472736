"""Rank ordering by a radix sort, since a comparison sort would take most of IAAFT's time."""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray


def _arrange(
    series: NDArray[np.float32], values: NDArray[Any], held: int, result: NDArray[Any]
) -> None:
    """Put sorted values into each row of `result`, in the order of that row of `series`.

    The first and last `held` samples are passed over, and the rows of `values` are used in turn.
    The series is rounded to about as many levels as the square of its length, so two passes sort
    it, and only samples that are far closer than their neighbours in rank can be swapped.
    """
    size = values.shape[1]
    bits = min(max(int(np.ceil(np.log2(size))), 8), 15)
    mask = np.uint32((1 << bits) - 1)
    keys, order = np.empty(size, np.uint32), np.empty(size, np.uint32)
    low, high = np.empty(1 << bits, np.uint32), np.empty(1 << bits, np.uint32)
    for row in range(len(series)):
        x, ordered = series[row, held : held + size], values[row % len(values)]
        out = result[row, held : held + size]
        least = most = x[0]
        for n in range(size):
            least, most = min(least, x[n]), max(most, x[n])
        scale = ((1 << 2 * bits) - 1) / (np.float64(most) - least) if most > least else 0.0
        low[:], high[:] = 0, 0
        for n in range(size):
            keys[n] = np.uint32((np.float64(x[n]) - least) * scale)
        for key in keys:
            low[key & mask] += 1
            high[np.uint32(key >> bits) & mask] += 1
        below_low = below_high = np.uint32(0)
        for level in range(1 << bits):
            low[level], below_low = below_low, below_low + low[level]
            high[level], below_high = below_high, below_high + high[level]
        for n in range(size):
            digit = keys[n] & mask
            order[low[digit]] = n
            low[digit] += 1
        for sample in order:
            digit = np.uint32(keys[sample] >> bits) & mask
            out[sample] = ordered[high[digit]]
            high[digit] += 1


try:
    arrange = numba.njit(cache=True, nogil=True)(_arrange)
except RuntimeError:  # There is no folder that the cache may be written to.
    arrange = numba.njit(nogil=True)(_arrange)
