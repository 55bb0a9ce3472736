"""Removing the independent components that follow the eyes."""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ._montage import Montage, is_frontal

Floats = NDArray[np.float64]

BAND = (1.0, 40.0)
"""ICA is fitted within these hertz: drift and mains hum would use up its components."""
MOST_COMPONENTS = 32
MOST_SAMPLES = 20_000
SAMPLES_FOR_EACH_WEIGHT = 5
FOLLOWS = 0.5
"""The least correlation of an eye component with an eye channel."""
BURSTY = 2.0
"""The least excess kurtosis of a component that only an EEG channel vouches for."""
BLOCK = 2**15


def remove_eyes(
    recording: Floats, sfreq: float, montage: Montage, rows: Sequence[int], eyes: Sequence[int]
) -> int | None:
    """Subtract eye components from `rows` in place. How many, or None if too little is there."""
    excerpt = _excerpt(recording, sfreq, [*rows, *eyes])
    signals, guides = excerpt[: len(rows)], excerpt[len(rows) :]
    if (found := _decompose(signals)) is None:
        return None
    unmixing, mixing = found
    sources = _standard(unmixing @ signals)
    follows = np.abs(sources @ _standard(guides).T) / sources.shape[1] >= FOLLOWS
    # Some component always follows a frontal EEG channel, eyes or no eyes. So it must also come
    # in bursts, as blinks do, and be strongest at the front.
    peaks = [rows[n] for n in np.abs(mixing).argmax(axis=0)]
    frontal = np.array([row in eyes or is_frontal(montage.labels[row]) for row in peaks])
    blinking = frontal & (np.mean(sources**4, axis=1) - 3 >= BURSTY)
    is_eog = np.array([row not in rows and not is_frontal(montage.labels[row]) for row in eyes])
    ocular = (follows & (is_eog | blinking[:, None])).any(axis=1)
    if ocular.any():
        _subtract(recording, list(rows), mixing[:, ocular], unmixing[ocular])
    return int(ocular.sum())


def _excerpt(recording: Floats, sfreq: float, rows: Sequence[int]) -> Floats:
    """Band-passed samples from all over the recording, at which no channel is missing."""
    from scipy import signal

    low, high = BAND
    if sfreq <= 2 * low:
        return np.empty((len(rows), 0))
    edges, kind = (BAND, "bandpass") if high < sfreq / 2 else (low, "highpass")
    sections = signal.butter(2, edges, kind, fs=sfreq, output="sos")
    complete = np.ones(recording.shape[1], dtype=bool)
    for row in rows:
        complete &= ~np.isnan(recording[row])
    step = max(1, int(sfreq / 64), -(-int(complete.sum()) // MOST_SAMPLES))
    if complete.sum() < sfreq + 16:
        return np.empty((len(rows), 0))
    return np.array(
        [signal.sosfiltfilt(sections, recording[row][complete])[::step].copy() for row in rows]
    )


def _decompose(signals: Floats) -> tuple[Floats, Floats] | None:
    """The unmixing and mixing matrices, of as many components as the rank and the length bear."""
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    bearable = int(np.sqrt(signals.shape[1] / SAMPLES_FOR_EACH_WEIGHT))
    if bearable < 2:
        return None
    variances, axes = np.linalg.eigh(np.cov(signals))
    count = min(int(np.sum(variances > 1e-7 * variances[-1])), bearable, MOST_COMPONENTS)
    if count < 2:
        return None
    axes, scales = axes[:, -count:], np.sqrt(variances[-count:])
    whitening = (axes / scales).T
    white = whitening @ (signals - signals.mean(axis=1, keepdims=True))
    ica = FastICA(whiten=False, max_iter=100, tol=1e-3, random_state=0)
    with warnings.catch_warnings():
        # Nearly Gaussian components never settle; those of the eyes do in a few iterations.
        warnings.simplefilter("ignore", ConvergenceWarning)
        rotation = ica.fit(white.T).components_
    return rotation @ whitening, (axes * scales) @ rotation.T


def _standard(rows: Floats) -> Floats:
    centred = rows - rows.mean(axis=1, keepdims=True)
    return centred / np.maximum(centred.std(axis=1, keepdims=True), np.finfo(float).tiny)


def _subtract(recording: Floats, rows: list[int], mixing: Floats, unmixing: Floats) -> None:
    offsets = np.array([[np.nanmean(recording[row])] for row in rows])
    for start in range(0, recording.shape[1], BLOCK):
        block = recording[rows, start : start + BLOCK]
        sources = unmixing @ np.nan_to_num(block - offsets)
        recording[rows, start : start + BLOCK] = block - mixing @ sources
