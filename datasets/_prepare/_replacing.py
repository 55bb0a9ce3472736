"""The last step: surrogates in place of the windows, and of the recording that they came from."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from .._surrogates import replaced
from ._steps import Samples


def stream(data: Samples, seed: int) -> np.random.Generator:
    """Random numbers that depend on the seed and the samples alone."""
    return np.random.default_rng([seed, int.from_bytes(hashlib.sha256(data.data).digest())])


def replace_all(
    recording: Samples,
    windows: Samples,
    starts: NDArray[np.int64],
    method: str,
    rng: np.random.Generator,
) -> Samples:
    """A surrogate of each window. The recording becomes, in place, these laid end to end.

    They join as smoothly as the windows did, so what is estimated from a recording, such as a
    delay, is estimated alike from its surrogate.
    """
    (drawn,) = replaced(windows, method, rng)
    size, done = windows.shape[-1], 0
    for start, window in zip(starts, drawn, strict=True):
        if start >= done:
            _replace_stretch(recording[:, done:start], method, rng)
            recording[:, start : start + size] = window
            done = start + size
    _replace_stretch(recording[:, done:], method, rng)
    return drawn


def _replace_stretch(stretch: Samples, method: str, rng: np.random.Generator) -> None:
    if stretch.size:
        stretch[:] = replaced(stretch[None], method, rng)[0, 0]
