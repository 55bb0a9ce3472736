"""Entropies and Lempel-Ziv complexity."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._checks import MOST_VALUES, check_choice, check_int, check_real
from .._contract import FeatureError
from .._kernels import Floats, Ints
from .._kernels import entropy as kernels
from .measure import Measure

TOLERANCE = 0.2
_GAP = "no matches"


class Templates:
    """The entropies that count stretches of `dim` samples within a tolerance of each other."""

    def __init__(self, dim: int, tolerance: float, unit: str) -> None:
        self.dim, self.tolerance = check_int("dim", dim, 1), check_real("tolerance", tolerance)
        if self.tolerance < 0:
            raise FeatureError(f"tolerance must be at least 0, got {tolerance!r}.")
        check_choice("tolerance_unit", unit, ("sd", "absolute"))
        self.unit = unit

    def sample(self) -> Measure:
        return Measure(
            ("sample",), lambda rows: self._sample(rows, self._radii(rows)), self.dim + 2, _GAP
        )

    def approximate(self) -> Measure:
        def compute(rows: Floats) -> Floats:
            short, long = self._matches(rows, self._radii(rows))
            n = short.shape[1]
            return np.log(short / n).mean(axis=1) - np.log(long[:, :-1] / (n - 1)).mean(axis=1)

        return Measure(("approximate",), compute, self.dim + 2, _GAP)

    def by_scale(self, scales: int) -> Measure:
        scales = check_int("scales", scales, 1, MOST_VALUES)

        def compute(rows: Floats) -> Floats:
            radii, columns = self._radii(rows), []
            for scale in range(1, scales + 1):
                count = rows.shape[1] // scale
                coarse = rows[:, : count * scale].reshape(len(rows), count, scale).mean(axis=2)
                columns.append(self._sample(coarse, radii))
            return np.column_stack(columns)

        names = tuple(f"scale {scale + 1}" for scale in range(scales))
        return Measure(names, compute, scales * (self.dim + 2), _GAP)

    def multiscale(self, scales: int) -> Measure:
        each = self.by_scale(scales)
        return replace(
            each, names=("multiscale",), compute=lambda rows: each.compute(rows).mean(axis=1)
        )

    def _radii(self, rows: Floats) -> Floats:
        return self.tolerance * (rows.std(axis=1) if self.unit == "sd" else np.ones(len(rows)))

    def _matches(self, rows: Floats, radii: Floats) -> Ints:
        orders = np.argsort(rows[:, : rows.shape[1] - self.dim + 1], axis=1)
        return kernels.matches(rows, orders, self.dim, radii)

    def _sample(self, rows: Floats, radii: Floats) -> Floats:
        counts = self._matches(rows, radii)
        # Leave out the self-matches, and the last template, which cannot be extended.
        short, long = counts[:, :, :-1].sum(axis=2) - (counts.shape[2] - 1)
        short -= counts[0, :, -1] - 1
        return np.log(short / np.where(long > 0, long, np.nan))


def _templates(dim: int, tolerance: float | None) -> Templates:
    if tolerance is None:
        return Templates(dim, TOLERANCE, "sd")
    return Templates(dim, tolerance, "absolute")


def permutation(order: int, delay: int) -> Measure:
    order, delay = check_int("order", order, 2, 9), check_int("delay", delay, 1)
    return Measure(
        ("permutation",),
        lambda rows: kernels.permutation(rows, order, delay, math.factorial(order)),
        (order - 1) * delay + 2,
        "",
    )


def _lempel_ziv(rows: Floats) -> Floats:
    n = rows.shape[1]
    # No sample lies between the two middle ones, so the lower splits as the median does.
    splits = np.partition(rows, (n - 1) // 2, axis=1)[:, (n - 1) // 2].copy()
    return kernels.phrases(rows, splits) * (math.log2(n) / n)


LEMPEL_ZIV = Measure(("lempel_ziv",), _lempel_ziv, 2, "")


def sample_entropy(x: ArrayLike, dim: int = 2, tolerance: float | None = None) -> float:
    """How rarely stretches that match for `dim` samples match for one more: -ln(A / B), in nats.

    B and A count the pairs that differ nowhere by more than `tolerance`, over `dim` and `dim` + 1
    samples. The tolerance is in the unit of x, and 0.2 standard deviations by default. Needs
    `dim` + 2 samples, and about 10 ** `dim` to mean anything.

    >>> sample_entropy([1, 2, 3] * 50)
    0.0
    """
    return _templates(dim, tolerance).sample().value(x)


def approximate_entropy(x: ArrayLike, dim: int = 2, tolerance: float | None = None) -> float:
    """Pincus's entropy, in nats: the fall in the mean log share of matches from `dim` to `dim` + 1.

    Matches, tolerance and least length are those of `sample_entropy`, but a stretch matches itself.

    >>> round(approximate_entropy([0, 0, 1, 1] * 100, dim=1), 3)  # either may follow: ln 2
    0.693
    """
    return _templates(dim, tolerance).approximate().value(x)


def multiscale_entropy(
    x: ArrayLike, scales: int = 5, dim: int = 2, tolerance: float | None = None
) -> Floats:
    """The `sample_entropy` of the means of 1, 2, ..., `scales` consecutive samples, in nats.

    The tolerance is fixed from x itself. Needs `scales` * (`dim` + 2) samples.

    >>> multiscale_entropy([1, 2, 3] * 50, scales=2).tolist()
    [0.0, 0.0]
    """
    return _templates(dim, tolerance).by_scale(scales).values(x)


def permutation_entropy(x: ArrayLike, order: int = 3, delay: int = 1) -> float:
    """The entropy of the rank orders of `order` samples, over its maximum: from 0 to 1.

    Of two equal samples, the earlier ranks lower. Needs (`order` - 1) * `delay` + 2 samples, and
    many times `order`! to mean anything.

    >>> permutation_entropy([0, 1, 0, 1, 0], order=2)
    1.0
    """
    return permutation(order, delay).value(x)


def lempel_ziv(x: ArrayLike) -> float:
    """The number of LZ76 phrases in the bits `x > median`, times log2(n) / n: about 1 for noise.

    >>> lempel_ziv([0, 0, 0, 1, 1, 0, 1, 0, 0, 1, 0, 0, 0, 1, 0, 1])  # 0 001 10 100 1000 101
    1.5
    """
    return LEMPEL_ZIV.value(x)
