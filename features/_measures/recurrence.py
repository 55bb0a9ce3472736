"""Recurrence quantification."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import check_choice, check_int, check_positive
from .._kernels import Floats
from .._kernels.distances import EUCLIDEAN, MAXIMUM, METRICS
from .._kernels.recurrence import MEASURES, between, quantify
from .embedding import checked_embedding
from .measure import Measure

RADIUS_UNITS = ("sd", "absolute", "rr")
MOST_KEPT = 2**20
"""How many distances the search for a radius holds at once."""


class RQA(NamedTuple):
    """The measures of a recurrence plot. Lengths are in samples."""

    rr: float
    """Recurrence rate: the share of all cells that recur."""
    det: float
    """Determinism: the share of recurrences on diagonal lines of at least `l_min`."""
    l_mean: float
    """The mean length of those lines."""
    l_max: float
    """The longest diagonal line."""
    div: float
    """Divergence: 1 / `l_max`."""
    entr: float
    """The entropy of the lengths of diagonal lines of at least `l_min`, in nats."""
    lam: float
    """Laminarity: the share of recurrences on vertical lines of at least `v_min`."""
    tt: float
    """Trapping time: the mean length of those lines."""
    v_max: float
    """The longest vertical line."""


def radius_for_rate(x: Floats, dim: int, delay: int, metric: int, rate: float) -> float:
    """The distance at position rate * (N^2 - 1) among all N^2, found without holding them."""
    n = len(x) - (dim - 1) * delay
    pairs = n * (n - 1) // 2
    # The N zeros of the main diagonal come first, and then each pair twice.
    rank = (int(rate * (n * n - 1)) - n) // 2
    if rank < 0:
        return 0.0
    kept = np.empty(min(pairs, MOST_KEPT))
    low, high = 0.0, np.inf
    # Samples only guide the search. The counts decide, so the result is exact.
    start, end = _bracket(_sampled(x, n, dim, delay, metric), rank / pairs)
    while True:
        under, inside = between(x, dim, delay, metric, start, end, kept)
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


def _sampled(x: Floats, n: int, dim: int, delay: int, metric: int) -> Floats:
    """The distances of some pairs, spread evenly over the matrix."""
    count = np.arange(min(4 * n, MOST_KEPT // dim))
    first = count % n
    second = (first + 1 + (count * 0.6180339887498949 % 1 * (n - 1)).astype(np.int64)) % n
    shifts = np.arange(dim)[:, None] * delay
    gaps = np.abs(x[first + shifts] - x[second + shifts])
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


def recurrence(
    dim: int,
    delay: int,
    radius: float,
    radius_unit: str,
    metric: str,
    theiler: int,
    l_min: int,
    v_min: int,
) -> Measure:
    dim, delay, span = checked_embedding(dim, delay)
    check_choice("radius_unit", radius_unit, RADIUS_UNITS)
    check_choice("metric", metric, METRICS)
    if radius_unit == "rr":
        radius = check_positive("radius, as a recurrence rate,", radius, 1)
    radius, norm = check_positive("radius", radius), METRICS.index(metric)
    theiler = check_int("theiler", theiler, 0)
    l_min, v_min = check_int("l_min", l_min, 1), check_int("v_min", v_min, 1)

    def compute(rows: Floats) -> Floats:
        if radius_unit == "rr":
            radii = np.array([radius_for_rate(x, dim, delay, norm, radius) for x in rows])
        else:
            radii = radius * (rows.std(axis=1) if radius_unit == "sd" else np.ones(len(rows)))
        return quantify(rows, dim, delay, radii, norm, theiler, l_min, v_min)

    return Measure(MEASURES, compute, span + max(theiler + 1, 2), "no recurrent lines")


def rqa(
    x: ArrayLike,
    dim: int,
    delay: int,
    radius: float,
    metric: str = "euclidean",
    theiler: int = 1,
    l_min: int = 2,
    v_min: int = 2,
    *,
    radius_unit: str = "absolute",
) -> RQA:
    """How often, and for how long, the trajectory returns to where it has been.

    Two delay vectors recur if their distance ("euclidean", "maximum" or "manhattan") is below
    `radius`, which is in the unit of x ("absolute"), in its standard deviations ("sd"), or the
    recurrence rate to aim for ("rr"). Diagonal lines leave out pairs with abs(i - j) < `theiler`;
    the rate and the vertical lines use every cell. Time is quadratic in the length, memory linear.

    >>> found = rqa([0, 0, 1, 1] * 25, dim=1, delay=1, radius=0.5)
    >>> found.rr, found.l_max, found.tt
    (0.5, 96.0, 2.0)
    """
    measure = recurrence(dim, delay, radius, radius_unit, metric, theiler, l_min, v_min)
    return RQA(*measure.values(x).tolist())
