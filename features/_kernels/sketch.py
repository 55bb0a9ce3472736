"""Squared Euclidean distances in single precision, to within a known margin.

|u - v|² is |u|² + (|v|² - 2 u·v), and the bracket takes one fused operation an axis for a whole
word of vectors v: several times less work than the exact distances. A sketch decides nothing that
lies within its margin. Those few pairs are measured exactly, so no result depends on it.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import Floats, at, helper, subroutine
from .lanes import load, multiply_add, spread

Singles = NDArray[np.float32]
_HELD = 3
"""How many axes stay in registers. A smaller dimension is filled up with zeros."""


class Sketch(NamedTuple):
    """The first n vectors u of x and the first m vectors v of y, moved and scaled into [-1, 1]."""

    factors: Singles
    """-2 u, one vector after another."""
    lengths: Floats
    """|u|²."""
    words: Singles
    """A row of |v|² and one for each axis, in whole words. Beyond the last v, |v|² is infinite."""
    scale: float
    """What a squared distance of the signals is multiplied by."""
    margin: float


@subroutine
def sketch(x: Floats, n: int, y: Floats, m: int, dim: int, delay: int) -> Sketch:
    span, low, high = (dim - 1) * delay, x[0], x[0]
    for i in range(n + span):
        low, high = min(low, x[at(i)]), max(high, x[at(i)])
    for j in range(m + span):
        low, high = min(low, y[at(j)]), max(high, y[at(j)])
    centre = (low + high) / 2
    gain = 1 / max(high - centre, centre - low)

    axes = max(dim, _HELD)
    factors, lengths = np.zeros(n * axes, np.float32), np.empty(n)
    for i in range(n):
        total = 0.0
        for axis in range(dim):
            u = (x[at(i + axis * delay)] - centre) * gain
            factors[at(i * axes + axis)] = -2 * u
            total += u * u
        lengths[at(i)] = total
    words = np.zeros((axes + 1, (m // 64 + 1) * 64), np.float32)
    for j in range(m):
        total = 0.0
        for axis in range(dim):
            v = (y[at(j + axis * delay)] - centre) * gain
            words[at(axis + 1), at(j)] = v
            total += v * v
        words[0, at(j)] = total
    words[0, m:] = np.inf
    # The bracket is at most 3 dim. It, its terms and what it is compared with are rounded fewer
    # than dim + 8 times, each time by at most 2^-24 of that.
    return Sketch(factors, lengths, words, gain * gain, 3 * dim * (dim + 8) * 2.0**-24)


@helper
def first_axes(words: Singles, word: int) -> Any:
    """The lanes of a word that a loop over u can keep in registers."""
    start, size = 64 * word, words.shape[1]
    return (
        load(words, start),
        load(words, start + size),
        load(words, start + 2 * size),
        load(words, start + 3 * size),
    )


@helper
def brackets(factors: Singles, i: int, words: Singles, word: int, dim: int, head: Any) -> Any:
    """|v|² - 2 u·v for vector i of x and one word of vectors of y, given its `first_axes`."""
    total, first, second, third = head
    start = i * max(dim, _HELD)
    total = multiply_add(spread(factors[at(start)]), first, total)
    total = multiply_add(spread(factors[at(start + 1)]), second, total)
    total = multiply_add(spread(factors[at(start + 2)]), third, total)
    for axis in range(_HELD, dim):
        coordinates = load(words, 64 * word + (axis + 1) * words.shape[1])
        total = multiply_add(spread(factors[at(start + axis)]), coordinates, total)
    return total
