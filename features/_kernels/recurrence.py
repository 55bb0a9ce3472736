"""The measures of recurrence plots, which exist only as one block of rows of bits at a time."""

from typing import NamedTuple

import numpy as np

from . import Floats, Ints, at, helper, kernel, subroutine
from .distances import EUCLIDEAN, distances, padded, square_limit, squares
from .lanes import LANES, below, count_bits, highest_bit, load, lowest_bit, spread, store
from .lines import SHORT, Block, clear, histogram, no_lines, tally

MEASURES = ("rr", "det", "l_mean", "l_max", "div", "entr", "lam", "tt", "v_max")
PLAIN, CROSS, JOINT = range(3)
_COLUMNS = len(MEASURES)
_ROWS = 128


class Plot(NamedTuple):
    """Two padded signals, and when their vectors recur. A PLAIN plot reads x alone."""

    kind: int
    x: Floats
    y: Floats
    x_limit: float
    y_limit: float
    dim: int
    delay: int
    metric: int


@subroutine
def _draw(plot: Plot, block: Block, triangle: bool, cells: Ints) -> None:
    """Set the cells that recur; in a `triangle`, only from the main diagonal's word on."""
    kind, dim, delay, metric = plot.kind, plot.dim, plot.delay, plot.metric
    parts, width = cells.view(np.uint16), block.stride * 64 // LANES
    for layer in range(2 if kind == JOINT else 1):
        x, y = plot.y if layer else plot.x, plot.y if layer or kind == CROSS else plot.x
        bound, spare = spread(plot.y_limit if layer else plot.x_limit), layer * len(parts) // 2
        for part in range(width):
            j, place = 64 * block.first_word + LANES * part, spare + part
            end = block.top + block.rows
            rows = range(block.top, min(end, (j | 63) + 1) if triangle else end)
            if metric == EUCLIDEAN and dim == 3:  # The default, whose columns fit into registers.
                first, second, third = load(y, j), load(y, j + delay), load(y, j + 2 * delay)
                for i in rows:
                    a = spread(x[at(i)]) - first
                    b = spread(x[at(i + delay)]) - second
                    c = spread(x[at(i + 2 * delay)]) - third
                    parts[at(place)] = below(a * a + b * b + c * c, bound)
                    place += width
            elif metric == EUCLIDEAN:
                for i in rows:
                    parts[at(place)] = below(squares(x, i, y, j, dim, delay), bound)
                    place += width
            else:
                for i in rows:
                    parts[at(place)] = below(distances(x, i, y, j, dim, delay, metric), bound)
                    place += width
    for word in range(block.rows * block.stride if kind == JOINT else 0):
        cells[at(word)] &= cells[at(len(cells) // 2 + word)]


@helper
def _keep_triangle(plot: Plot, block: Block, cells: Ints, joins: Ints, spare: Ints) -> None:
    """Clear all but the cells right of the main diagonal, and mend the lines that this cuts.

    By symmetry, a whole column is its part above the diagonal, one cell, and the rest of its row.
    `joins` takes the two parts of the line through that cell off the counts, and adds the line.
    """
    for row in range(block.rows):
        i, start = block.top + row, row * block.stride - block.first_word
        if row < _ROWS:
            word, gaps = i // 64, ~cells[at(start + i // 64)] & -1 << i % 64
            while not gaps:
                word += 1
                gaps = ~cells[at(start + word)]
            after = 64 * word + lowest_bit(gaps) - i - 1
            word, gaps = i // 64, ~cells[at(start + i // 64)] & (1 << i % 64) - 1
            while word and not gaps:
                word -= 1
                _draw(plot, Block(i, 1, word, 1), False, spare)
                gaps = ~spare[0]
            before = i - 1 - (64 * word + highest_bit(gaps))
            joins[at(before)] -= 1
            joins[at(after)] -= 1
            joins[at(before + 1 + after)] += 1
        clear(cells, row * block.stride, 0, i + 1 - 64 * block.first_word)


@helper
def _line_counts(plot: Plot, n: int, m: int, theiler: int) -> tuple[Ints, Ints]:
    """How many diagonal and how many vertical lines of a plot of n x m cells have each length."""
    symmetric, size, words = plot.kind != CROSS, max(n, m), m // 64 + 1
    diagonals, rows, columns = no_lines(1, 1, size), no_lines(0, 1, size), no_lines(1, 0, size)
    room = (_ROWS + SHORT + 1) * words + 64
    cells, scratch = np.zeros(2 * room, np.int64), np.empty((2, room), np.int64)
    joins, spare = np.zeros(size + 1, np.int64), np.zeros(2, np.int64)
    for top in range(0, n, _ROWS):
        first = top // 64 if symmetric else 0
        drawn = Block(top, min(_ROWS + SHORT, n - top), first, words - first)
        block = Block(top, min(_ROWS, n - top), first, words - first)
        _draw(plot, drawn, symmetric, cells)
        cells[drawn.rows * block.stride : (block.rows + SHORT) * block.stride] = 0
        if symmetric:
            _keep_triangle(plot, drawn, cells, joins, spare)
            tally(columns, cells, block, np.int64(0), scratch)
        tally(rows, cells, block, np.int64(0), scratch)
        tally(diagonals, cells, block, theiler if theiler > symmetric else 0, scratch)

    diagonal, vertical = histogram(diagonals), histogram(rows)
    if symmetric:
        above = histogram(columns)
        for length in range(1, size + 1):
            diagonal[length] *= 2
            vertical[length] += above[length] + joins[length]
        diagonal[n] = theiler == 0
    return diagonal, vertical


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
    kind: int,
    xs: Floats,
    ys: Floats,
    x_radii: Floats,
    y_radii: Floats,
    dim: int,
    delay: int,
    metric: int,
    theiler: int,
    l_min: int,
    v_min: int,
) -> Floats:
    """The MEASURES of each row of xs with that of ys, or NaN where a radius is not positive.

    Only a JOINT plot has a radius for each signal. The others are given the same twice.
    """
    out = np.empty((len(xs), _COLUMNS))
    n, m = xs.shape[1] - (dim - 1) * delay, ys.shape[1] - (dim - 1) * delay
    for row in range(len(xs)):
        out[row] = np.nan
        x_limit, y_limit = x_radii[row], y_radii[row]
        if not (x_limit > 0 and y_limit > 0):
            continue
        if metric == EUCLIDEAN:
            x_limit, y_limit = square_limit(x_limit), square_limit(y_limit)
        plot = Plot(kind, padded(xs[row]), padded(ys[row]), x_limit, y_limit, dim, delay, metric)
        diagonal, vertical = _line_counts(plot, n, m, theiler)
        _, det, l_mean, entr, l_max = _summary(diagonal, l_min)
        points, lam, tt, _, v_max = _summary(vertical, v_min)
        values = (points / (n * m), det, l_mean, l_max, 1 / l_max, entr, lam, tt, v_max)
        for column in range(_COLUMNS):
            out[row, column] = values[column]
    return out


@kernel
def between(
    x: Floats,
    y: Floats,
    cross: bool,
    dim: int,
    delay: int,
    metric: int,
    low: float,
    high: float,
    kept: Floats,
) -> tuple[int, int]:
    """Count the pairs below `low`, and those in [low, high), keeping as many as fit.

    Unless `cross`, y is x and only the pairs i < j count.
    """
    n, m = len(x) - (dim - 1) * delay, len(y) - (dim - 1) * delay
    y = padded(y)
    block = np.empty(LANES)
    under, inside = 0, 0
    for i in range(n):
        for j in range(0 if cross else i + 1, m, LANES):
            values = distances(x, i, y, j, dim, delay, metric)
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
