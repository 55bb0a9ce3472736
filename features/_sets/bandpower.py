"""Power in frequency bands."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from .._checks import check_flag, check_positive, check_real
from .._columns import Column, titled
from .._contract import FeatureError, Features, FeatureSet, Windows
from .._kernels import Floats
from .._measures.measure import Measure, log
from .batches import measure_windows

Bands = Mapping[str, Sequence[float]]
EEG: Bands = {
    "delta": (1, 4),
    "theta": (4, 8),
    "alpha": (8, 13),
    "beta": (13, 30),
    "gamma": (30, 45),
}
OCTAVES = 7
OCTAVES_FROM_SFREQ = 1000


@dataclass(kw_only=True, repr=False, eq=False)
class BandPower(FeatureSet):
    """The power in each band, by Welch's method: the linear yardstick for the other sets.

    `bands` is "eeg", "octaves" (the seven below Nyquist), "auto" (octaves from 1000 Hz on), or a
    mapping of names to [low, high] in hertz. Welch's segments last `segment` seconds.
    """

    bands: str | Bands = "auto"
    relative: bool = False
    log: bool = True
    segment: float = 2.0

    def _rows_are_independent(self) -> bool:
        return True

    def check(self, samples: int, sfreq: float, channels: Sequence[str]) -> None:
        least = self._measure(sfreq).least
        if samples < least:
            raise FeatureError(
                f"The narrowest of the bands needs windows of {least} samples, but a window has "
                f"{samples}. Use longer windows (preprocess.window=SECONDS) or wider bands, "
                "such as features.bands=octaves."
            )

    def compute(self, windows: Windows) -> Features:
        measure, nyquist = self._measure(windows.sfreq), windows.sfreq / 2
        notes = tuple(
            f"The band {name} ({low:g}-{high:g} Hz) passes the Nyquist frequency, {nyquist:g} Hz, "
            f"and is {'cut there' if low < nyquist else 'left out'}."
            for name, (low, high) in self._bands(windows.sfreq).items()
            if high > nyquist
        )
        plan = {tuple(range(len(windows.channels))): [measure]}
        return replace(measure_windows(windows, measure.names, plan), warnings=notes)

    def describe(self, column: str) -> Column:
        band = column.partition(".")[0]
        title = f"{'relative ' if self.relative else ''}{band_title(band)} power"
        unit = f"{'log₁₀ ' if self.log else ''}{'share' if self.relative else 'µV²'}"
        return titled(column, {band: (title[0].upper() + title[1:], unit)})

    def _bands(self, sfreq: float) -> Bands:
        if isinstance(self.bands, Mapping) and self.bands:
            return {name: _checked_band(name, edges) for name, edges in self.bands.items()}
        if not isinstance(self.bands, str) or self.bands not in ("auto", "eeg", "octaves"):
            raise FeatureError(
                "bands must be auto, eeg, octaves or a mapping such as {alpha: [8, 13]}; "
                f"got {self.bands!r}."
            )
        if self.bands == "eeg" or (self.bands == "auto" and sfreq < OCTAVES_FROM_SFREQ):
            return EEG
        edges = sfreq / 2 ** np.arange(OCTAVES + 1, 0, -1)
        return {f"{_label(low)}_{_label(high)}hz": (low, high) for low, high in pairwise(edges)}

    def _measure(self, sfreq: float) -> Measure:
        if not sfreq > 0:
            raise FeatureError("BandPower needs the sampling rate: pass sfreq, in hertz.")
        check_flag("relative", self.relative)
        check_flag("log", self.log)
        segment = round(check_positive("segment", self.segment) * sfreq)
        bands = {name: band for name, band in self._bands(sfreq).items() if band[0] < sfreq / 2}
        if not bands:
            raise FeatureError(
                f"bands must reach below the Nyquist frequency, {sfreq / 2:g} Hz; got "
                f"{self.bands!r}. Use features.bands=octaves."
            )
        low, high = np.array(list(bands.values()), dtype=float).T
        # A band narrower than the spectrum's resolution would only echo its neighbours.
        least = int(np.ceil(sfreq / (high - low).min()))
        if self.relative:
            low, high = np.append(low, low.min()), np.append(high, high.max())

        def compute(rows: Floats) -> Floats:
            power = _power(rows, sfreq, min(max(segment, least), rows.shape[1]), low, high)
            if self.relative:
                power = power[:, :-1] / np.where(power[:, -1:] > 0, power[:, -1:], np.nan)
            return log(power) / np.log(10) if self.log else power

        return Measure(tuple(bands), compute, max(least, 4), "no power")


def _power(rows: Floats, sfreq: float, segment: int, low: Floats, high: Floats) -> Floats:
    """Signals x bands. A spectral bin counts by the share of its width that lies in the band."""
    from scipy.signal import welch  # Slow to import, and needed by this set alone.

    centres, density = welch(rows, sfreq, nperseg=segment)
    step = sfreq / segment
    starts, ends = np.maximum(centres - step / 2, 0), np.minimum(centres + step / 2, sfreq / 2)
    overlap = np.minimum(ends, high[:, None]) - np.maximum(starts, low[:, None])
    return np.einsum("sf,bf->sb", density, step * overlap.clip(0) / (ends - starts))


def _checked_band(name: object, edges: object) -> tuple[float, float]:
    if not isinstance(name, str) or not name or "." in name:
        raise FeatureError(f"The names in bands must be text without a dot, got {name!r}.")
    if isinstance(edges, list | tuple) and len(edges) == 2:
        low, high = (check_real(f"Each edge of bands.{name}", edge) for edge in edges)
        if 0 <= low < high:
            return low, high
    raise FeatureError(
        f"bands.{name} must be [low, high] in hertz, with 0 <= low < high; got {edges!r}."
    )


def _label(hertz: float) -> str:
    """A dot would read as the start of the channel's name."""
    return f"{hertz:.0f}" if hertz >= 3 else f"{hertz:.2g}".replace(".", "p")


def band_title(name: str) -> str:
    """A band's name within a sentence: `125_250hz` is "125-250 Hz"."""
    edges = re.fullmatch(r"(\d[\dp]*)_(\d[\dp]*)hz", name)
    return f"{edges[1]}-{edges[2]} Hz".replace("p", ".") if edges else name
