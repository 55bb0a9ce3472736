"""Averages of cross-spectra over the segments of a window."""

import numpy as np

from . import Floats, Ints, kernel

MEASURES = ("coherence", "plv", "wpli")
# Copies of one signal are out of phase by rounding alone, whose signs would give any index.
_ROUNDING = 1e-10


@kernel
def couple(real: Floats, imaginary: Floats, pairs: Ints, starts: Ints, ends: Ints) -> Floats:
    """MEASURES x bands x pairs x windows, from spectra of windows x channels x segments x bins.

    A band is the bins from its start up to its end. Where a channel is all zeros, it has NaN.
    """
    windows, channels, segments, bins = real.shape
    out = np.empty((3, len(starts), len(pairs), windows))
    inverse, power = np.empty((channels, segments, bins)), np.empty((channels, bins))
    sums, values = np.empty((5, bins)), np.empty((3, bins))
    for window in range(windows):
        re, im = real[window], imaginary[window]
        power[:] = 0
        for c in range(channels):
            for s in range(segments):
                for f in range(bins):
                    square = re[c, s, f] * re[c, s, f] + im[c, s, f] * im[c, s, f]
                    power[c, f] += square
                    inverse[c, s, f] = 1 / np.sqrt(square)
        for pair in range(len(pairs)):
            a, b = pairs[pair, 0], pairs[pair, 1]
            sums[:] = 0
            for s in range(segments):
                for f in range(bins):
                    along = re[a, s, f] * re[b, s, f] + im[a, s, f] * im[b, s, f]
                    across = im[a, s, f] * re[b, s, f] - re[a, s, f] * im[b, s, f]
                    scale = inverse[a, s, f] * inverse[b, s, f]
                    sums[0, f] += along
                    sums[1, f] += across
                    sums[2, f] += along * scale
                    sums[3, f] += across * scale
                    sums[4, f] += abs(across)
            for f in range(bins):
                most = np.sqrt(power[a, f]) * np.sqrt(power[b, f])
                values[0, f] = np.sqrt((sums[0, f] / most) ** 2 + (sums[1, f] / most) ** 2)
                values[1, f] = np.sqrt(sums[2, f] ** 2 + sums[3, f] ** 2) / segments
                lags = sums[4, f] > _ROUNDING * most
                values[2, f] = abs(sums[1, f]) / sums[4, f] if lags else np.nan
            for measure in range(3):
                for band in range(len(starts)):
                    total = 0.0
                    for f in range(starts[band], ends[band]):
                        total += values[measure, f]
                    out[measure, band, pair, window] = total / (ends[band] - starts[band])
    return out
