"""Distances between delay vectors, read straight from the signal. Euclidean ones stay squared."""

from typing import Any

import numpy as np

from . import Floats, Ints, at, helper
from .lanes import LANES, larger, load, magnitude, spread

METRICS = ("euclidean", "maximum", "manhattan")
EUCLIDEAN, MAXIMUM, MANHATTAN = range(3)


@helper
def padded(x: Floats) -> Floats:
    """The signal and a word of infinities: a vector past the end is far from every other."""
    out = np.empty(len(x) + 64)
    for i in range(len(out)):
        out[i] = x[i] if i < len(x) else np.inf
    return out


@helper
def squared(x: Floats, i: int, j: int, dim: int, delay: int) -> float:
    """From vector i to vector j."""
    total = 0.0
    for axis in range(dim):
        gap = x[at(i + axis * delay)] - x[at(j + axis * delay)]
        total += gap * gap
    return total


@helper
def squares(x: Floats, i: int, y: Floats, j: int, dim: int, delay: int) -> Any:
    """From vector i of x to the LANES vectors of y from j on."""
    gap = spread(x[at(i)]) - load(y, j)
    total = gap * gap
    for axis in range(1, dim):
        gap = spread(x[at(i + axis * delay)]) - load(y, j + axis * delay)
        total = total + gap * gap
    return total


@helper
def distances(x: Floats, i: int, y: Floats, j: int, dim: int, delay: int, metric: int) -> Any:
    """As `squares`, in any of the METRICS."""
    if metric == EUCLIDEAN:
        return squares(x, i, y, j, dim, delay)
    total = spread(0.0)
    for axis in range(dim):
        gap = magnitude(spread(x[at(i + axis * delay)]) - load(y, j + axis * delay))
        total = larger(total, gap) if metric == MAXIMUM else total + gap
    return total


@helper
def square_limit(radius: float) -> float:
    """The number that a square is below exactly when its rounded root is below the radius."""
    limit = radius * radius
    while limit > 0 and np.sqrt(limit) >= radius:
        limit = np.nextafter(limit, 0.0)
    while np.sqrt(limit) < radius:
        limit = np.nextafter(limit, np.inf)
    return limit


@helper
def sorted_axes(x: Floats, order: Ints, dim: int, delay: int) -> tuple[Floats, int]:
    """The vectors in the given order, one padded axis after another, and the length of an axis.

    With that length as the delay, the functions above read the result like a signal.
    """
    stride = len(order) + LANES
    axes = np.empty(dim * stride)
    for axis in range(dim):
        for place in range(stride):
            sample = order[place] + axis * delay if place < len(order) else len(x)
            axes[axis * stride + place] = x[sample] if sample < len(x) else np.inf
    return axes, stride
