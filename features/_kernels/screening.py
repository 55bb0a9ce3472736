"""Which signals no measure is defined for."""

import numpy as np

from . import Floats, at, kernel

SOUND, NOT_FINITE, FLAT, EXTREME = range(4)
SMALLEST, LARGEST = 1e-60, 1e60
"""Limits of a signal's peak, within which the products of its squares stay in range."""


@kernel
def flaw(x: Floats) -> int:
    varies, broken, huge, visible = False, False, False, False
    for i in range(len(x)):
        varies |= x[at(i)] != x[0]
        broken |= not abs(x[at(i)]) < np.inf
        huge |= abs(x[at(i)]) > LARGEST
        visible |= abs(x[at(i)]) >= SMALLEST
    if broken:
        return NOT_FINITE
    if not varies:
        return FLAT
    return EXTREME if huge or not visible else SOUND
