"""Nearest neighbours of delay vectors, and how fast they part."""

import numpy as np

from . import Floats, Ints, at, helper, kernel
from .distances import padded, sorted_axes, squared, squares
from .lanes import LANES, at_most, below, load, lowest_bit, smaller, spread, store
from .sketch import brackets, first_axes, sketch

# Two squares this close may have the same rounded root, and then count as a tie.
_TIE = 1 + 1e-15
_ALIGNED = np.cos(0.3)


@kernel
def nearest(x: Floats, order: Ints, dim: int, delay: int, theiler: int, distinct: bool) -> Ints:
    """For each of the first len(order) vectors, the earliest of its nearest among them, or -1.

    `order` sorts the vectors by their first axis, so a search can stop once the gap on that axis
    alone is too large. With `distinct`, a copy of a vector is not its neighbour.
    """
    n = len(order)
    axes, stride = sorted_axes(x, order, dim, delay)
    place_of, found = np.empty(n, np.int64), np.empty(n, np.int64)
    for place in range(n):
        place_of[order[place]] = place
    block = np.empty(LANES)
    best = -1
    for i in range(n):
        # The successor of the last neighbour is usually near, which makes for a tight first bound.
        best += 1
        square = squared(x, i, best, dim, delay) if best < n else np.inf
        if best == n or abs(i - best) < theiler or (distinct and square == 0):
            best, square = -1, np.inf
        distance, bound = np.sqrt(square), square * _TIE
        place = place_of[i]
        home = place - place % LANES
        for step in (LANES, -LANES):
            start = home if step > 0 else home - LANES
            while 0 <= start < n:
                gap = axes[at(start if step > 0 else start + LANES - 1)] - x[i]
                if start != home and gap * gap > bound:
                    break
                values = squares(axes, place, axes, start, dim, stride)
                hits = at_most(values, spread(bound))
                if hits:
                    store(block, 0, values)
                while hits:
                    lane = lowest_bit(hits)
                    hits &= hits - 1
                    square = block[at(lane)]
                    if square > bound or start + lane >= n or (distinct and square == 0):
                        continue
                    j = order[at(start + lane)]
                    if j != best and abs(i - j) >= theiler:
                        root = np.sqrt(square)
                        if root < distance or (root == distance and j < best):
                            best, distance, bound = j, root, square * _TIE
                start += step
        found[i] = best
    return found


@kernel
def nearest_of_few(x: Floats, n: int, dim: int, delay: int, theiler: int) -> Ints:
    """As `nearest` with copies, by sketching all pairs of the first n: faster when they are few."""
    factors, lengths, words, scale, margin = sketch(x, n, x, n, dim, delay)
    x = padded(x)
    # At n + i - j: what is added to the distance from vector i to vector j.
    barred = np.zeros(2 * n + 64, np.float32)
    for gap in range(min(theiler, n)):
        barred[n - gap] = barred[n + gap] = np.inf
    found, distances = np.empty(n, np.int64), np.empty(n)
    for i in range(n):
        found[i], distances[i] = -1, np.inf
    of_groups, bounds = np.empty((n // LANES + 1) * 64, np.float32), np.empty(64, np.float32)
    for first in range(0, n, 64):
        # How near a word of vectors comes to each group of LANES others, and to any.
        head, least = first_axes(words, first >> 6), spread(np.float32(np.inf))
        for group in range(0, n, LANES):
            of_group = spread(np.float32(np.inf))
            for j in range(group, min(group + LANES, n)):
                rough = brackets(factors, j, words, first >> 6, dim, head)
                rough = rough + spread(np.float32(lengths[at(j)]))
                if first - theiler < j < first + 63 + theiler:
                    rough = rough + load(barred, n + first - j)
                of_group = smaller(of_group, rough)
            store(of_groups, group // LANES * 64, of_group)
            least = smaller(least, of_group)
        # The nearest is in one of the groups that come within the margins of the least.
        store(bounds, 0, least + spread(np.float32(3 * margin)))
        for group in range(0, n, LANES):
            lanes = below(load(of_groups, group // LANES * 64), load(bounds, 0))
            while lanes:
                i, bound = first + lowest_bit(lanes), bounds[at(lowest_bit(lanes))] / scale
                lanes &= lanes - 1
                hits = at_most(squares(x, i, x, group, dim, delay), spread(bound))
                while hits:
                    j = group + lowest_bit(hits)
                    hits &= hits - 1
                    distance = np.sqrt(squared(x, i, j, dim, delay))
                    if j < n and abs(i - j) >= theiler and distance < distances[at(i)]:
                        found[at(i)], distances[at(i)] = j, distance
    return found


@kernel
def divergence(x: Floats, neighbours: Ints, dim: int, delay: int, steps: int) -> Floats:
    """The mean log distance of the pairs after each step, leaving out distances of zero."""
    x = padded(x)
    curve, one, huge = np.empty(steps), spread(1.0), spread(1e300)
    products, counts, totals = np.empty(LANES), np.empty(LANES), np.empty(LANES)
    for first in range(0, steps, LANES):  # A lane for each step.
        width, product, count = min(steps - first, LANES), one, spread(0.0)
        store(totals, 0, count)
        for i in range(len(neighbours)):
            j, square = neighbours[i], spread(0.0)
            for axis in range(dim if j >= 0 else 0):
                gap = load(x, i + first + axis * delay) - load(x, j + first + axis * delay)
                square = square + gap * gap
            apart = smaller(square * huge * huge, one)  # 1 where the square is not 0.
            # One logarithm serves many pairs: multiply until a product nears the end of the range.
            count, product = count + apart, product * (square + (one - apart))
            safe = below(spread(1e-100), product) & below(product, spread(1e100))
            if ~safe & (1 << width) - 1:
                store(products, 0, product)
                for lane in range(width):
                    totals[lane] += np.log(products[lane])
                product = one
        store(products, 0, product)
        store(counts, 0, count)
        for lane in range(width):
            curve[first + lane] = (totals[lane] + np.log(products[lane])) / (2 * counts[lane])
    return curve


@helper
def _replacement(
    x: Floats, i: int, old: int, n: int, dim: int, delay: int, theiler: int, reach: float
) -> int:
    """Wolf's next neighbour for vector i, among the first n; `old` is the last one, or -1.

    Within reach, it is the nearest that lies in the old direction, else the best aligned.
    With none in reach, it is the nearest of all.
    """
    block = np.empty(LANES)
    length = squared(x, i, old, dim, delay) if old >= 0 else 0.0
    best, best_square, best_cosine = -1, np.inf, -1.0
    for start in range(0, n, LANES):
        values = squares(x, i, x, start, dim, delay)
        store(block, 0, values)
        hits = at_most(values, spread(max(reach, best_square)))
        while hits:
            lane = lowest_bit(hits)
            hits &= hits - 1
            j, square = start + lane, block[lane]
            if j >= n or abs(i - j) < theiler or square == 0:
                continue
            cosine = -1.0
            if square <= reach and length > 0:
                dot = 0.0
                for shift in range(0, dim * delay, delay):
                    dot += (x[j + shift] - x[i + shift]) * (x[old + shift] - x[i + shift])
                cosine = min(abs(dot) / np.sqrt(square * length), _ALIGNED)
            if cosine > best_cosine or (cosine == best_cosine and square < best_square):
                best, best_square, best_cosine = j, square, cosine
    return best


@kernel
def wolf(x: Floats, dim: int, delay: int, theiler: int, evolve: int, reach: float) -> float:
    """The mean log growth for each sample, along the whole trajectory. `reach` is squared."""
    n = len(x) - (dim - 1) * delay - evolve
    x = padded(x)
    total, followed, j = 0.0, 0, -1
    for i in range(0, n, evolve):
        if not (0 <= j < n and 0 < squared(x, i, j, dim, delay) <= reach):
            j = _replacement(x, i, j, n, dim, delay, theiler, reach)
        if j >= 0:
            after = squared(x, i + evolve, j + evolve, dim, delay)
            if after > 0:
                total += np.log(after / squared(x, i, j, dim, delay)) / 2
                followed += evolve
            j += evolve
    return total / followed
