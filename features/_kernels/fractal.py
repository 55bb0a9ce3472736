"""How a curve's length, its fluctuation and its number of close pairs change with scale."""

import numpy as np

from . import Floats, Ints, at, helper, kernel
from .distances import padded, square_limit, squares
from .lanes import LANES, add_up, below, load, lowest_bit, magnitude, spread, store

# A double's bits above this one are its exponent and 8 of its mantissa: steps of under 0.4%.
_COARSE = 44


@kernel
def slopes(x: Floats, rows: Floats) -> Floats:
    """The least-squares slope of each row's finite values on x; NaN with fewer than two."""
    out = np.empty(len(rows))
    for row in range(len(rows)):
        count, total, cross, square = 0, 0.0, 0.0, 0.0
        for i in range(len(x)):
            if np.isfinite(rows[row, i]):
                count += 1
                total += x[i]
        for i in range(len(x)):
            if np.isfinite(rows[row, i]):
                cross += (x[i] - total / count) * rows[row, i]
                square += (x[i] - total / count) * (x[i] - total / count)
        out[row] = cross / square
    return out


@kernel
def higuchi(rows: Floats, factors: Floats) -> Floats:
    """The sum over strides k = 1, 2, ... of factors[k - 1] times the log length of the curve."""
    n = rows.shape[1]
    out = np.zeros(len(rows))
    weights = np.empty(len(factors) + LANES)
    for k in range(1, len(factors) + 1):
        # Step i belongs to curve i % k, and is weighted by that curve's number of steps.
        steps, longer = divmod(n - k, k)
        scale = (n - 1) / float(k) ** 3
        light, heavy, curve = scale / (steps + 1), scale / steps, 0
        for i in range(k + LANES):
            weights[at(i)] = light if curve < longer else heavy
            curve = curve + 1 if curve + 1 < k else 0
        whole, turn = (n - k) // LANES * LANES, LANES % k
        for row in range(len(rows)):
            x = rows[row]
            sums, curve = spread(0.0), 0
            for i in range(0, whole, LANES):
                sums = sums + magnitude(load(x, i + k) - load(x, i)) * load(weights, curve)
                curve += turn if curve + turn < k else turn - k
            length = add_up(sums)
            for i in range(whole, n - k):
                length += abs(x[at(i + k)] - x[at(i)]) * weights[at(curve + i - whole)]
            out[row] += factors[k - 1] * np.log(length)
    return out


@kernel
def log_fluctuations(rows: Floats, sizes: Ints) -> Floats:
    """For each row and box size, the log root mean square of its sum about the boxes' lines."""
    n = rows.shape[1]
    out, walk = np.empty((len(rows), len(sizes))), np.empty(n)
    for row in range(len(rows)):
        # A box's line takes up the mean, so any centre will do that keeps the sums small.
        height, peak = 0.0, 0.0
        for i in range(n):
            height += rows[row, i] - rows[row, 0]
        centre, height = rows[row, 0] + height / n, 0.0
        for i in range(n):
            height += rows[row, i] - centre
            walk[i], peak = height, max(peak, abs(height))
        for column in range(len(sizes)):
            size = sizes[column]
            boxes, middle, scale = n // size, (size - 1) / 2, 12 / (size * (size * size - 1.0))
            total = 0.0
            for start in range(0, boxes * size, size):
                level, slope, time = 0.0, 0.0, -middle
                for i in range(start, start + size):
                    level += walk[at(i)]
                    slope += walk[at(i)] * time
                    time += 1
                level, slope, time, squared = level / size, slope * scale, -middle, 0.0
                for i in range(start, start + size):
                    residual = walk[at(i)] - level - slope * time
                    squared += residual * residual
                    time += 1
                total += squared
            # Where every box is straight, only rounding is left, whose logarithm means nothing.
            fluctuation = np.sqrt(total / (boxes * size))
            out[row, column] = np.log(fluctuation) if fluctuation > 1e-14 * peak else np.nan
    return out


@helper
def _lookup(limits: Floats) -> tuple[Ints, int]:
    """For each coarse step from the first limit to the last, how many limits lie below it."""
    keys = limits.view(np.int64)
    base = keys[0] >> _COARSE
    table = np.empty((keys[-1] >> _COARSE) - base + 1, np.int64)
    passed = 0
    for step in range(len(table)):
        while keys[passed] >> _COARSE < base + step:
            passed += 1
        table[step] = passed
    return table, base


@kernel
def close_pairs(x: Floats, dim: int, delay: int, theiler: int, radii: Floats) -> Ints:
    """How many pairs are closer than each radius. The radii rise by at least 1% each."""
    n = len(x) - (dim - 1) * delay
    x = padded(x)
    limits = np.empty(len(radii))
    for k in range(len(limits)):
        limits[k] = square_limit(radii[k])
    table, base = _lookup(limits)
    block, bound = np.empty(LANES), spread(limits[-1])
    keys = block.view(np.int64)
    counts = np.zeros(len(radii), np.int64)
    for i in range(n):
        for j in range(i + theiler, n, LANES):
            values = squares(x, i, x, j, dim, delay)
            hits = below(values, bound)
            if hits:
                store(block, 0, values)
            while hits:
                lane = at(lowest_bit(hits))
                hits &= hits - 1
                passed = table[at(max((keys[lane] >> _COARSE) - base, 0))]
                counts[at(passed + (block[lane] >= limits[at(passed)]))] += 1
    for k in range(1, len(radii)):
        counts[k] += counts[k - 1]
    return counts
