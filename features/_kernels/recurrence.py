"""Line lengths of a recurrence plot, from one row of its upper triangle at a time.

Bit k of row i is the cell (i, i + k). Lines start and end where a row differs from the one before
it, so the work beyond the distances goes with the number of lines, not of cells.
"""

from typing import Any

import numpy as np

from . import Floats, Ints, at, helper, kernel
from .distances import EUCLIDEAN, distances, padded, square_limit, squares
from .lanes import LANES, below, count_bits, lowest_bit, spread, store

MEASURES = ("rr", "det", "l_mean", "l_max", "div", "entr", "lam", "tt", "v_max")
_COLUMNS = len(MEASURES)


@helper
def _list_bits(word: int, base: int, places: Ints, count: int) -> int:
    """Append the positions of the set bits, in fours: a spare write costs less than a branch."""
    end = count + count_bits(word)
    while True:
        for slot in range(4):
            places[at(count + slot)] = base + lowest_bit(word)
            word &= word - 1
        count += 4
        if word == 0:
            return end


@helper
def _fill_row(
    parts: Any, count: int, x: Floats, i: int, dim: int, delay: int, limit: float, metric: int
) -> None:
    """Write the first `count` groups of LANES bits of row i."""
    bound = spread(limit)
    if metric == EUCLIDEAN:  # With a loop of its own, the usual norm stays in registers.
        for part in range(count):
            parts[at(part)] = below(squares(x, i, i + LANES * part, dim, delay), bound)
    else:
        for part in range(count):
            parts[at(part)] = below(distances(x, i, i + LANES * part, dim, delay, metric), bound)


@helper
def _line_counts(x: Floats, dim: int, delay: int, limit: float, metric: int, theiler: int) -> Ints:
    """How many diagonal (row 0) and vertical (row 1) lines have each length."""
    n = len(x) - (dim - 1) * delay
    x = padded(x)
    counts = np.zeros((2, n + 1), np.int64)
    rows = np.zeros((2, n // 64 + 3), np.int64)
    parts = rows.view(np.uint16)
    # For each diagonal and each column, the row at which its open line began, or -1.
    since = np.zeros((2, n), np.int64)
    since[:] = -1
    places = np.zeros(n + 8, np.int64)
    for i in range(n):
        now, before = at(i & 1), at(~i & 1)
        filled = (n - i + 63) // 64
        _fill_row(parts[now], filled * 64 // LANES, x, i, dim, delay, limit, metric)
        rows[now, filled] = rows[now, filled + 1] = 0
        words = (n - i) // 64 + 1

        for kind in range(2):
            count = 0
            for w in range(words):
                old = rows[before, at(w)]
                if kind == 1:  # A column lies one bit lower than in the row before.
                    old = (old >> 1 & 0x7FFFFFFFFFFFFFFF) | rows[before, at(w + 1)] << 63
                count = _list_bits(rows[now, at(w)] ^ old, 64 * w + kind * i, places, count)
            first = 0
            while kind == 0 and first < count and places[first] < theiler:
                first += 1
            for change in range(first, count):
                line = at(places[at(change)])
                start = since[kind, line]
                opens = start >> 63
                since[kind, line] = i | ~opens
                counts[kind, at((i - start) & ~opens)] += 1

        # By symmetry, the rest of this row is the rest of column i.
        count, carry = 0, 0
        for w in range(words):
            word = rows[now, at(w)]
            count = _list_bits(word ^ (word << 1 | carry), 64 * w, places, count)
            carry = word >> 63 & 1
        places[0] = since[1, i] - i
        for run in range(count // 2):
            counts[1, at(places[at(2 * run + 1)] - places[at(2 * run)])] += 1

    for length in range(n):
        counts[0, length] *= 2
    counts[0, n] = theiler == 0
    return counts


@helper
def _summary(counts: Ints, least: int) -> tuple[float, float, float, float, float]:
    """Points, their share in long lines, those lines' mean length and entropy, the longest line."""
    points, long_points, lines, longest = 0, 0, 0, np.nan
    for length in range(1, len(counts)):
        if counts[length]:
            longest = length
            points += length * counts[length]
            if length >= least:
                long_points += length * counts[length]
                lines += counts[length]
    entropy = 0.0 if lines else np.nan
    for length in range(least, len(counts)):
        if counts[length]:
            entropy -= counts[length] / lines * np.log(counts[length] / lines)
    return points, long_points / points, long_points / lines, entropy, longest


@kernel
def quantify(
    rows: Floats,
    dim: int,
    delay: int,
    radii: Floats,
    metric: int,
    theiler: int,
    l_min: int,
    v_min: int,
) -> Floats:
    """The MEASURES of each row, or NaN where its radius is not positive."""
    out = np.empty((len(rows), _COLUMNS))
    n = rows.shape[1] - (dim - 1) * delay
    for row in range(len(rows)):
        out[row] = np.nan
        if not radii[row] > 0:
            continue
        limit = square_limit(radii[row]) if metric == EUCLIDEAN else radii[row]
        counts = _line_counts(rows[row], dim, delay, limit, metric, theiler)
        _, det, l_mean, entr, l_max = _summary(counts[0], l_min)
        points, lam, tt, _, v_max = _summary(counts[1], v_min)
        values = (points / (n * n), det, l_mean, l_max, 1 / l_max, entr, lam, tt, v_max)
        for column in range(_COLUMNS):
            out[row, column] = values[column]
    return out


@kernel
def between(
    x: Floats, dim: int, delay: int, metric: int, low: float, high: float, kept: Floats
) -> tuple[int, int]:
    """Count the pairs i < j below `low`, and those in [low, high), keeping as many as fit."""
    n = len(x) - (dim - 1) * delay
    x = padded(x)
    block = np.empty(LANES)
    under, inside = 0, 0
    for i in range(n):
        for j in range(i + 1, n, LANES):
            values = distances(x, i, j, dim, delay, metric)
            lower = below(values, spread(low))
            under += count_bits(lower)
            hits = below(values, spread(high)) & ~lower
            store(block, 0, values)
            while hits:
                if inside < len(kept):
                    kept[at(inside)] = block[at(lowest_bit(hits))]
                inside += 1
                hits &= hits - 1
    return under, inside
