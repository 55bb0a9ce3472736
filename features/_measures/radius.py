"""The radius that gives a recurrence plot a wanted rate."""

import numpy as np

from .._kernels import Floats
from .._kernels.distances import EUCLIDEAN, MAXIMUM
from .._kernels.recurrence import between

MOST_KEPT = 2**20
"""How many distances the search for a radius holds at once."""


def radius_for_rate(
    x: Floats, dim: int, delay: int, metric: int, rate: float, y: Floats | None = None
) -> float:
    """The distance at position rate * (cells - 1) in the plot of x with itself, or with y.

    It is found without holding the distances.
    """
    cross, y = y is not None, x if y is None else y
    n, m = (len(signal) - (dim - 1) * delay for signal in (x, y))
    pairs, rank = n * m, int(rate * (n * m - 1))
    if not cross:
        # The N zeros of the main diagonal come first, and then each pair twice.
        pairs, rank = n * (n - 1) // 2, (rank - n) // 2
    if rank < 0:
        return 0.0
    kept = np.empty(min(pairs, MOST_KEPT))
    low, high = 0.0, np.inf
    # Samples only guide the search. The counts decide, so the result is exact.
    start, end = _bracket(_sampled(x, y, dim, delay, metric), rank / pairs)
    while True:
        under, inside = between(x, y, cross, dim, delay, metric, start, end, kept)
        if rank < under:
            start, end = low, high = low, start
        elif rank >= under + inside:
            start, end = low, high = end, high
        elif inside <= len(kept):
            found = np.partition(kept[:inside], rank - under)[rank - under]
            break
        elif end == np.nextafter(start, np.inf):
            found = start
            break
        else:
            low, high = start, end
            start, end = _bracket(kept, (rank - under) / inside)
            if (start, end) == (low, high):
                end = np.nextafter(start, np.inf)
    return float(np.sqrt(found) if metric == EUCLIDEAN else found)


def _sampled(x: Floats, y: Floats, dim: int, delay: int, metric: int) -> Floats:
    """The distances of some pairs, spread evenly over the matrix."""
    n, m = (len(signal) - (dim - 1) * delay for signal in (x, y))
    count = np.arange(min(4 * max(n, m), MOST_KEPT // dim))
    first = count % n
    second = (first + 1 + (count * 0.6180339887498949 % 1 * (m - 1)).astype(np.int64)) % m
    shifts = np.arange(dim)[:, None] * delay
    gaps = np.abs(x[first + shifts] - y[second + shifts])
    if metric == MAXIMUM:
        return gaps.max(axis=0)
    return (gaps * gaps if metric == EUCLIDEAN else gaps).sum(axis=0)


def _bracket(sample: Floats, share: float) -> tuple[float, float]:
    """A half-open range that probably holds this quantile of what was sampled."""
    margin = 3 * np.sqrt(len(sample) * share * (1 - share)) + 1
    first = max(int(share * len(sample) - margin), 0)
    last = min(int(share * len(sample) + margin), len(sample) - 1)
    sample.sort()
    return sample[first], np.nextafter(sample[last], np.inf)
