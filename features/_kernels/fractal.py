"""How a curve's length, its fluctuation and its number of close pairs change with scale."""

import numpy as np

from . import Floats, Ints, at, helper, kernel
from .distances import padded, square_limit, squares
from .lanes import LANES, below, lowest_bit, spread, store

# A double's bits above this one are its exponent and 8 of its mantissa: steps of under 0.4%.
_COARSE = 44


@kernel
def higuchi(rows: Floats, k_max: int) -> Floats:
    n = rows.shape[1]
    out, sums, logs = np.empty(len(rows)), np.empty(16 * k_max), np.empty(k_max)
    centre, spread_of_logs = 0.0, 0.0
    for k in range(k_max):
        logs[k] = np.log(k + 1)
        centre += logs[k] / k_max
    for k in range(k_max):
        logs[k] -= centre
        spread_of_logs += logs[k] * logs[k]
    for row in range(len(rows)):
        x = rows[row]
        slope = 0.0
        for k in range(1, k_max + 1):
            # The k interleaved curves are summed side by side, 16 steps of each at a time.
            width = 16 * k
            for t in range(width):
                sums[at(t)] = 0.0
            for start in range(0, n - k, width):
                for t in range(min(width, n - k - start)):
                    sums[at(t)] += abs(x[at(start + t + k)] - x[at(start + t)])
            steps, longer = (n - k) // k, (n - k) % k
            length = 0.0
            for offset in range(k):
                total = 0.0
                for part in range(16):
                    total += sums[at(offset + part * k)]
                length += total / (steps + (offset < longer))
            slope -= logs[k - 1] * np.log(length * (n - 1) / (k * k * k))
        out[row] = slope / spread_of_logs
    return out


@kernel
def fluctuations(walks: Floats, sizes: Ints) -> Floats:
    """For each row and box size, the root mean square about each box's least-squares line."""
    out = np.empty((len(walks), len(sizes)))
    for row in range(len(walks)):
        walk = walks[row]
        for column in range(len(sizes)):
            size = sizes[column]
            boxes, middle = len(walk) // size, (size - 1) / 2
            total = 0.0
            for start in range(0, boxes * size, size):
                level, slope = 0.0, 0.0
                for t in range(size):
                    height = walk[at(start + t)] - walk[at(start)]
                    level += height
                    slope += height * (t - middle)
                level = level / size + walk[at(start)]
                slope *= 12 / (size * (size * size - 1.0))
                for t in range(size):
                    residual = walk[at(start + t)] - level - slope * (t - middle)
                    total += residual * residual
            out[row, column] = np.sqrt(total / (boxes * size))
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
            values = squares(x, i, j, dim, delay)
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
