"""Compiled loops. They trust their arguments: `_measures` checks them first.

Signals arrive as writable, contiguous float64 arrays, so that each kernel is compiled once.
Indices in hot loops are cast with `at`, which spares numba's test for negative ones and lets the
loop be vectorised. No kernel uses fastmath, because roundings decide counts.
"""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
at = np.uint64

# numba notices a change only in a kernel's own file. These hold all the code that kernels take
# from other files, so their checksum goes into the names of the cache files.
_FILES = "lanes.py", "distances.py", "sketch.py", "lines.py"
_SHARED = zlib.crc32(b"".join(Path(__file__).with_name(name).read_bytes() for name in _FILES))


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, release the GIL, and keep the machine code for later processes."""
    function.__qualname__ += f"_{_SHARED:08x}"
    try:
        return numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return numba.njit(function, nogil=True, error_model="numpy")


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call, into their own code."""
    return numba.njit(
        function,
        error_model="numpy",
        forceinline=True,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
    )


def subroutine(function: Callable[..., Any]) -> Any:
    """As `helper`, for a long function with several callers, which share one copy of it."""
    return numba.njit(function, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
