"""From an MNE object to plain samples under names that match between files."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import DatasetError
from ._text import fold, tidy
from ._units import VOLT

SIGNAL_TYPES = {"eeg", "emg", "ecog", "seeg", "dbs", "csd"}
_ROWS = "N Fp AFp AF AFF F FFC FFT FC FT FCC FTT C T CCP TTP CP TP CPP TPP P PPO PO POO O OI I A M"
_SPELLING = {row.casefold(): row for row in _ROWS.split()}
_RENAMED = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


def canonical(name: Any) -> str:
    """The 10-20 spelling of an electrode or a pair of them; any other name as it is."""
    bare = re.sub(r"^eeg[ _:-]*|[ _-]+(ref|le)$", "", fold(name).rstrip("."))
    sites = []
    for part in bare.split("-"):
        found = re.fullmatch(r"([a-y]+)(z|\d{1,2}h?)", part.strip())
        if not found or found[1] not in _SPELLING:
            return tidy(name)
        site = _SPELLING[found[1]] + found[2]
        sites.append(_RENAMED.get(site, site))
    return "-".join(sites)


def channel_key(name: Any) -> str:
    """The same text for every spelling of one channel."""
    return fold(canonical(name))


def find_channel(name: Any, names: Sequence[str]) -> int | None:
    """The position of a channel, however it is spelt."""
    if name in names:
        return names.index(name)
    key = channel_key(name)
    return next((n for n, other in enumerate(names) if channel_key(other) == key), None)


def note(instance: Any, kind: str, detail: str) -> None:
    """Attach what a reader noticed to its MNE object, for the survey to report."""
    instance.info["temp"] = {"findings": {**notes(instance), kind: detail}}


def notes(instance: Any) -> dict[str, str]:
    """What a reader noticed."""
    kept = instance.info.get("temp")
    return dict(kept.get("findings", {})) if isinstance(kept, dict) else {}


@dataclass(frozen=True)
class Signals:
    """The channels of an MNE Raw, Epochs or Evoked."""

    instance: Any
    sfreq: float
    names: tuple[str, ...]
    main: tuple[int, ...]
    """The signal channels: EEG and EMG, or where there is neither, all but the triggers."""
    in_volts: tuple[bool, ...]

    @classmethod
    def of(cls, instance: Any) -> "Signals":
        if not hasattr(instance, "get_channel_types"):
            raise DatasetError(
                f"An adapter's read() must return an MNE Raw, Epochs or Evoked, got "
                f"{type(instance).__name__}. phasebench.datasets.make_raw makes one of an array."
            )
        types = instance.get_channel_types()
        main = [n for n, kind in enumerate(types) if kind in SIGNAL_TYPES]
        main = main or [n for n, kind in enumerate(types) if kind != "stim"]
        if not main:
            raise DatasetError("The recording has triggers but no signal. Leave the file out.")
        names = [canonical(name) for name in instance.ch_names]
        # A cap with both T3 and T7 keeps its own names for them.
        taken = Counter(map(fold, names))
        names = [
            name if taken[fold(name)] == 1 else own
            for name, own in zip(names, instance.ch_names, strict=True)
        ]
        volts = tuple(bool(channel["unit"] == VOLT) for channel in instance.info["chs"])
        return cls(instance, float(instance.info["sfreq"]), tuple(names), tuple(main), volts)

    def samples(self, picks: Sequence[int]) -> NDArray[np.float64]:
        """A new array, channels x epochs x samples, in microvolts or else as stored."""
        import mne

        with mne.use_log_level("error"):
            data = np.asarray(self.instance.get_data(picks=list(picks)), dtype=np.float64)
        data = data.transpose(1, 0, 2) if data.ndim == 3 else data[:, None]
        if data.size == 0:
            raise DatasetError("The recording holds no samples. Leave the file out.")
        scale = np.array([1e6 if self.in_volts[n] else 1.0 for n in picks])
        data = np.multiply(data, scale[:, None, None], order="C")
        data[np.isinf(data)] = np.nan
        return data
