"""The settings of preprocessing, their checks, and the order of the steps."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, ClassVar, NoReturn, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._errors import DatasetError
from .._signals import Signals, canonical
from .._survey import Survey
from .._text import listed, tidy
from . import _agreement, _steps
from ._steps import Samples

AUTO_WINDOW = 4.0


@dataclass(frozen=True)
class Prepared:
    """The windows of one recording, in microvolts, or as stored where the unit is unknown."""

    data: NDArray[np.float64]
    """windows x channels x samples; may be a read-only view."""
    sfreq: float
    channels: tuple[str, ...]
    recording: NDArray[np.float64]
    """channels x samples, with epochs laid end to end."""
    starts: NDArray[np.int64]
    """The sample of `recording` at which each window begins."""
    chosen: Mapping[str, float] = field(default_factory=dict)
    """Settings estimated from this recording: `envelope`, in seconds."""


@dataclass(frozen=True, kw_only=True)
class Preprocessing:
    """What happens to each recording, in the order of these fields, in seconds and hertz."""

    version: ClassVar[int] = 1

    channels: Sequence[str] | str | None = None
    crop: Sequence[float | None] | None = None
    reference: Sequence[str] | str | None = None
    notch: Sequence[float] | float | None = None
    bandpass: Sequence[float | None] | None = None
    filter: str = "fir"
    filter_order: int = 4
    resample: float | None = None
    envelope: float | str | None = None
    envelope_step: float | None = None
    zscore: bool = False
    window: float | str | None = "auto"
    overlap: float = 0.0

    def __post_init__(self) -> None:
        for key, word in [("channels", "common"), ("reference", "average")]:
            if (value := getattr(self, key)) is not None and value != word:
                if not listed(value) or isinstance(value, bool):
                    self._refuse(key, f"null, {word} or a list of channels")
                object.__setattr__(self, key, tuple(map(tidy, listed(value))))
        for key, form in [("crop", "[start, stop] in seconds"), ("bandpass", "[low, high] in Hz")]:
            if (value := getattr(self, key)) is not None:
                if not _is_range(listed(value)):
                    self._refuse(key, f"{form}, rising and not negative; either may be null")
                object.__setattr__(self, key, tuple(value))
        if not all(map(_is_positive, listed(self.notch))):
            self._refuse("notch", "null, a frequency in Hz or a list of them")
        object.__setattr__(self, "notch", tuple(listed(self.notch)) or None)
        if self.filter not in ("fir", "butterworth"):
            self._refuse("filter", "fir or butterworth")
        if type(self.filter_order) is not int or not 1 <= self.filter_order <= 20:
            self._refuse("filter_order", "a whole number from 1 to 20")
        for key, words, form in [
            ("resample", (None,), "null or a positive rate in Hz"),
            ("envelope", (None, "auto"), "null, auto or a positive number of seconds"),
            ("envelope_step", (None,), "null or a positive number of seconds"),
            ("window", (None, "auto"), "null, auto or a positive number of seconds"),
        ]:
            if getattr(self, key) not in words and not _is_positive(getattr(self, key)):
                self._refuse(key, form)
        if not isinstance(self.zscore, bool):
            self._refuse("zscore", "true or false")
        longest = AUTO_WINDOW if self.window == "auto" else float(self.window or math.inf)
        if self.overlap != 0 and not (_is_positive(self.overlap) and self.overlap < longest):
            self._refuse("overlap", "seconds, from 0 to less than preprocess.window")

    def _refuse(self, key: str, allowed: str) -> NoReturn:
        raise DatasetError(f"preprocess.{key} must be {allowed}, got {getattr(self, key)!r}.")

    def resolve(self, surveys: Mapping[str, Survey]) -> Self:
        """A copy with `channels` and `window` concrete, or an error for what cannot work."""
        if not surveys:
            raise DatasetError("There is no recording to preprocess. Check dataset.root.")
        if self.resample is None:
            _agreement.same_rate(surveys)
        if not self.zscore:
            _agreement.same_unit(surveys)
        if self.channels is None or self.channels == "common":
            channels = _agreement.shared_channels(surveys, must_agree=self.channels is None)
        else:
            channels = _agreement.named_channels(surveys, self.channels, "preprocess.channels")
        if self.reference not in (None, "average"):
            _agreement.named_channels(surveys, listed(self.reference), "preprocess.reference")
        self._check_reference(len(channels))

        sizes = {name: (round(s.segment * s.sfreq), s.sfreq) for name, s in surveys.items()}
        shortest = min(self._seconds(*size, name) for name, size in sizes.items())
        resolved = replace(self, channels=channels, window=self._window(shortest))
        for name, size in sizes.items():
            resolved._plan(*size, name)
        return resolved

    def shape(self, survey: Survey) -> tuple[int, float]:
        """The number of samples in a window of this recording, and their rate."""
        size, _, sfreq = self._plan(round(survey.segment * survey.sfreq), survey.sfreq)
        return size, sfreq

    def apply(self, instance: Any) -> Prepared:
        """Preprocess an MNE Raw, Epochs or Evoked, which is left as it is."""
        signals = Signals.of(instance)
        if self.channels is None or self.channels == "common":
            picks = list(signals.main)
            names = tuple(signals.names[n] for n in picks)
        else:
            picks = _locate(self.channels, signals, "channels")
            names = tuple(c if c in signals.names else canonical(c) for c in self.channels)
        self._check_reference(len(picks))
        data, sfreq = signals.samples(picks), signals.sfreq
        size, hop, final_rate = self._plan(data.shape[-1], sfreq)

        kept = self._kept(data.shape[-1], sfreq)
        data = data[..., kept]
        if self.reference == "average":
            data = data - data.mean(axis=0)
        elif self.reference is not None:
            others = signals.samples(_locate(self.reference, signals, "reference"))
            data = data - others[..., kept].mean(axis=0)
        if self.notch or self.bandpass or self.resample:
            data, sfreq = self._filtered(data, sfreq), self.resample or sfreq
        chosen = {}
        if self.envelope is not None:
            envelope = _steps.Envelope(data)
            if self.envelope == "auto":
                width = envelope.best_width(sfreq)
                chosen["envelope"] = width / sfreq
            else:
                width = round(float(self.envelope) * sfreq)
            data = _steps.settle(envelope.at(width, self._step(sfreq)), data)
        if self.zscore:
            data = _steps.zscore(data)

        data = np.ascontiguousarray(data)
        count, epochs, length = data.shape
        windows = sliding_window_view(data, size, axis=-1)[:, :, ::hop].transpose(1, 2, 0, 3)
        starts = np.arange(epochs)[:, None] * length + np.arange(windows.shape[1]) * hop
        return Prepared(
            data=windows.reshape(-1, count, size),
            sfreq=final_rate,
            channels=names,
            recording=data.reshape(count, -1),
            starts=starts.ravel().astype(np.int64),
            chosen=chosen,
        )

    def _filtered(self, data: Samples, sfreq: float) -> Samples:
        missing, result = np.isnan(data), data.copy()
        _steps.bridge(result, missing)
        if self.notch:
            result = _steps.notch(result, sfreq, listed(self.notch))
        low, high = self._band(sfreq)
        if (low or high) and self.filter == "fir":
            result = _steps.fir(result, sfreq, low, high)
        elif low or high:
            result = _steps.butterworth(result, sfreq, low, high, self.filter_order)
        if (factor := _steps.ratio(sfreq, self.resample or sfreq)) != 1:
            result, missing = _steps.resample(result, factor), _steps.resample_gaps(missing, factor)
        result[missing] = np.nan
        return _steps.settle(result, data)

    def _check_reference(self, count: int) -> None:
        if self.reference == "average" and count < 2:
            raise DatasetError(
                "preprocess.reference=average would leave nothing of a single channel. "
                "Keep more channels, or set preprocess.reference=null."
            )

    def _band(self, sfreq: float) -> tuple[float | None, float | None]:
        low, high = self.bandpass or (None, None)
        return low or None, None if high is None or math.isclose(high, sfreq / 2) else high

    def _step(self, sfreq: float) -> int:
        return max(1, round((self.envelope_step or 0) * sfreq)) if self.envelope else 1

    def _window(self, seconds: float) -> float | None:
        if self.window == "auto":
            return AUTO_WINDOW if seconds >= 2 * AUTO_WINDOW else None
        return None if self.window is None else float(self.window)

    def _kept(self, samples: int, sfreq: float, name: str = "the recording") -> slice:
        start, stop = self.crop or (None, None)
        first = round((start or 0) * sfreq)
        last = samples if stop is None else round(stop * sfreq)
        if last > samples or last - first < 2:
            cause = (
                f"preprocess.crop={_shown(self.crop)} does not fit" if self.crop else "Too short:"
            )
            raise DatasetError(
                f"{cause} {name}, which lasts {samples / sfreq:g} s. "
                "Crop within that, or leave the recording out."
            )
        return slice(first, last)

    def _seconds(self, samples: int, sfreq: float, name: str) -> float:
        kept = self._kept(samples, sfreq, name)
        # Half a sample allows for the rounding of a crop's ends.
        return (kept.stop - kept.start + 0.5) / sfreq

    def _plan(
        self, samples: int, sfreq: float, name: str = "the recording"
    ) -> tuple[int, int, float]:
        """The samples in a window, those between two starts, and the final rate."""
        window = self._window(self._seconds(samples, sfreq, name))
        kept = self._kept(samples, sfreq, name)
        samples = kept.stop - kept.start
        seconds = samples / sfreq
        self._check_filters(seconds, sfreq, name)
        if self.resample:
            samples, sfreq = math.ceil(samples * _steps.ratio(sfreq, self.resample)), self.resample
        if self.envelope not in (None, "auto"):
            width = round(float(self.envelope or 0) * sfreq)
            if not 1 <= width <= samples:
                raise DatasetError(
                    f"preprocess.envelope={self.envelope} does not fit {name}: it is in seconds, "
                    f"from one sample ({1 / sfreq:.3g}) to the whole ({seconds:g})."
                )
        samples, sfreq = math.ceil(samples / self._step(sfreq)), sfreq / self._step(sfreq)
        size = samples if window is None else round(window * sfreq)
        if size > samples:
            raise DatasetError(
                f"preprocess.window={window:g} s is longer than {name}, which has {seconds:g} s "
                "in one stretch. Shorten it, or take the whole with preprocess.window=null."
            )
        if size < 2:
            raise DatasetError(
                f"A window of {name} would hold fewer than 2 samples at {sfreq:g} Hz. Lengthen "
                "preprocess.window, or check preprocess.resample and preprocess.envelope_step."
            )
        hop = size if window is None else max(1, size - round(self.overlap * sfreq))
        return size, hop, float(sfreq)

    def _check_filters(self, seconds: float, sfreq: float, name: str) -> None:
        if max(listed(self.notch), default=0) >= sfreq / 2:
            raise DatasetError(
                f"preprocess.notch={_shown(self.notch)} must lie below {sfreq / 2:g} Hz, the "
                f"Nyquist frequency of {name}. Lower it, or set it to null."
            )
        low, high = self._band(sfreq)
        nyquist = min(sfreq, self.resample or sfreq) / 2
        if (low or 0) >= nyquist or (high or 0) > nyquist:
            raise DatasetError(
                f"preprocess.bandpass={_shown(self.bandpass)} reaches above {nyquist:g} Hz, the "
                f"Nyquist frequency of {name}{' after resampling' * (nyquist < sfreq / 2)}. "
                "Lower it, or make the high edge null."
            )
        needed = _steps.fir_seconds(sfreq, low, high)
        if self.filter == "fir" and needed > seconds:
            raise DatasetError(
                f"preprocess.bandpass={_shown(self.bandpass)} needs a FIR filter of {needed:.3g} "
                f"s, longer than {name} ({seconds:g} s). Set preprocess.filter=butterworth, or "
                "move the edges away from 0 Hz and the Nyquist frequency."
            )


def _locate(wanted: Sequence[str], signals: Signals, key: str) -> list[int]:
    return _agreement.locate(wanted, signals.names, f"preprocess.{key}", "the recording")


def _shown(values: Any) -> str:
    return "[" + ",".join("null" if v is None else f"{v:g}" for v in listed(values)) + "]"


def _is_positive(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < math.inf


def _is_range(pair: list[Any]) -> bool:
    if len(pair) != 2 or not (pair[0] in (None, 0) or _is_positive(pair[0])):
        return False
    return pair[1] is None or (_is_positive(pair[1]) and pair[1] > (pair[0] or 0))
