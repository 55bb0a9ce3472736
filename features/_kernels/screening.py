"""Which signals no measure is defined for."""

import numpy as np

from . import Floats, at, kernel

SOUND, NOT_FINITE, FLAT = range(3)


@kernel
def flaw(x: Floats) -> int:
    varies, broken = False, False
    for i in range(len(x)):
        varies |= x[at(i)] != x[0]
        broken |= not abs(x[at(i)]) < np.inf
    return NOT_FINITE if broken else SOUND if varies else FLAT
