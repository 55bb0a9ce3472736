"""Where a clock or a counter shows that samples were lost."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray


def mean_pace(steps: NDArray[np.float64]) -> float:
    """The time from one sample to the next, of stamps that came in bursts, between pauses."""
    forward = steps[steps > 0]
    if len(forward) == 0:
        return 0.0
    # Bursts come again and again, and a pause is longer than nearly all the waits between them.
    longest = 3 * np.quantile(forward, 0.995, method="lower")
    times = np.cumsum(np.append(0, steps[np.abs(steps) <= longest]))
    rows = np.arange(len(times)) - (len(times) - 1) / 2
    return float(rows @ times / (rows @ rows))


def jumps(lag: NDArray[np.float64], steady: bool, sfreq: float) -> NDArray[np.intp]:
    """The rows after which a clock, whose `lag` behind the count is in samples, stays shifted.

    A packet that is merely late is followed by others that catch up, so its lag does not last.
    """
    steps = np.diff(lag)
    late = steps[steps > 0.55]
    bursts = not steady and len(late) > 0
    least = max(3 * np.median(late), 0.02 * sfreq) if bursts else 0.55
    found = []
    for n in np.flatnonzero(np.abs(steps) > least):
        reach = round(max(sfreq, 2 * abs(steps[n]))) if bursts else 8
        before, after = lag[max(n + 1 - reach, 0) : n + 1], lag[n + 1 : n + 1 + reach]
        shift = after.min() - before.min() if steps[n] > 0 else np.median(before) - np.median(after)
        if shift > least:
            found.append(n)
    return np.array(found, dtype=np.intp)


def skips(counter: NDArray[np.float64]) -> NDArray[np.intp]:
    """The rows after which a counter, which may wrap or repeat its values, leaves some out."""
    steps = np.diff(counter)
    rises = steps[steps > 0]
    if len(rises) < 2 or np.isnan(steps).any():
        return np.array([], dtype=np.intp)
    usual = np.quantile(rises, 0.5, method="lower")
    odd = np.flatnonzero((steps < 0) | (steps > 1.5 * usual))
    # A jump that comes round again and again is part of the cycle, as is the one from its end.
    pairs = list(zip(counter[odd], counter[odd + 1], strict=True))
    values, counts = np.unique(counter[:-1][steps != 0], return_counts=True)
    times, low, high = Counter(pairs), counter.min() + usual, counter.max() - usual
    found = [
        n
        for n, (a, b) in zip(odd, pairs, strict=True)
        if not (a >= high and b <= low)
        and times[a, b] < max(2, counts[np.searchsorted(values, a)] / 2)
    ]
    return np.array(found if len(found) <= max(2, len(rises) / 10) else [], dtype=np.intp)
