"""What a recording looks like."""

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import welch

from ...datasets import Prepared
from .._tables import cell_text

_SECONDS = 10
_CHANNELS = 24


def traces_and_spectra(recording: Prepared, unit: str) -> Figure:
    """The first seconds of each channel on one scale, and the spectra of the whole recording."""
    data, sfreq = recording.recording[:_CHANNELS], recording.sfreq
    figure = Figure((10, 2.2 + 0.12 * len(data)), layout="constrained")
    traces, spectra = figure.subplots(1, 2, width_ratios=[2, 1])
    start = np.ma.masked_invalid(data[:, : int(_SECONDS * sfreq)])
    start = start - start.mean(axis=1, keepdims=True)
    spacing = 6 * float(np.ma.filled(np.ma.median(start.std(axis=1)), 0)) or 1.0
    offsets = -spacing * np.arange(len(data))
    traces.plot(np.arange(start.shape[1]) / sfreq, start.T + offsets, lw=0.5, color="C0")
    traces.set_yticks(offsets, recording.channels[:_CHANNELS])
    unit = "stored units" if unit == "unknown" else unit
    title = f"{cell_text(spacing)} {unit} between channels"
    if len(recording.channels) > _CHANNELS:
        title += f"; the first {_CHANNELS} of {len(recording.channels)}"
    traces.set(xlabel="Seconds", title=title)
    traces.margins(x=0)
    whole = data[np.isfinite(data).all(axis=1)]
    if len(whole):
        frequencies, power = welch(whole, sfreq, nperseg=min(data.shape[1], int(2 * sfreq)))
        spectra.plot(frequencies[1:], 10 * np.ma.log10(power[:, 1:]).T, lw=0.5, color="C0")
    spectra.set(xlabel="Hz", ylabel="dB", title="Power spectra")
    return figure
