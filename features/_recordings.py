"""MNE's objects as the input of a transformer, recognised without importing MNE."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import FeatureError

SIGNAL_TYPES = {"eeg", "emg", "ecog", "seeg", "dbs", "csd"}
_VOLT = 107  # MNE's FIFF_UNIT_V.


@dataclass(frozen=True)
class Layout:
    """The sampling rate and the signal channels of an MNE Raw, Epochs or Evoked."""

    sfreq: float
    channels: tuple[str, ...]

    @classmethod
    def of(cls, instance: Any) -> "Layout":
        """Signal channels are EEG and EMG, or where there is neither, all but the triggers."""
        kinds = dict(zip(instance.ch_names, instance.get_channel_types(), strict=True))
        names = [name for name, kind in kinds.items() if kind in SIGNAL_TYPES]
        names = names or [name for name, kind in kinds.items() if kind != "stim"]
        if not names:
            raise FeatureError("X has triggers but no signal channel.")
        return cls(float(instance.info["sfreq"]), tuple(map(str, names)))

    def conflict(self, sfreq: float | None, channels: tuple[str, ...] | None) -> str:
        """What it has in place of this rate or these channels, in any order; "" if nothing."""
        if sfreq is not None and not np.isclose(sfreq, self.sfreq, rtol=1e-6, atol=0):
            return f"is sampled at {self.sfreq:g} Hz, not at {sfreq:g} Hz"
        if channels is not None and sorted(channels) != sorted(self.channels):
            return f"has the signal channels {list(self.channels)}, not {list(channels)}"
        return ""

    def rows(self, instance: Any) -> NDArray[np.float64]:
        """These channels of each epoch, or of the one recording, with volts as microvolts."""
        picks = [instance.ch_names.index(name) for name in self.channels]
        data = np.asarray(instance.get_data(picks=picks), dtype=np.float64)
        if not data.size:
            raise FeatureError("An MNE object in X holds no samples, or no epochs. Leave it out.")
        scales = [[1e6 if instance.info["chs"][n]["unit"] == _VOLT else 1.0] for n in picks]
        return (data if data.ndim == 3 else data[None]) * scales


def mne_objects(X: object) -> list[Any]:
    """The MNE objects that X is or lists; none if it is an array."""
    listed = isinstance(X, list | tuple) or (isinstance(X, np.ndarray) and X.dtype == object)
    items = list(X) if listed else [X]  # type: ignore[call-overload]
    found = [item for item in items if hasattr(item, "get_channel_types")]
    if found and len(found) < len(items):
        raise FeatureError("X mixes MNE objects and arrays. Pass only one kind.")
    for item in found:
        # Spectra and time-frequency objects have channels too.
        if hasattr(item, "freqs") or not hasattr(item, "times"):
            raise FeatureError(
                f"X must be an MNE Raw, Epochs or Evoked, not {type(item).__name__}."
            )
    return found
