"""What a recording holds, and what is wrong with it."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ._adapter import digest
from ._errors import some
from ._signals import Signals, notes

# From below the quietest averaged ABR to above the strongest EMG, as a standard deviation.
PLAUSIBLE_MICROVOLTS = (0.005, 5000.0)


@dataclass(frozen=True)
class Survey:
    """The facts of one recording. Every field survives a round trip through JSON."""

    version: ClassVar[int] = 1

    sfreq: float
    channels: tuple[str, ...]
    """The canonical names of the signal channels."""
    duration: float
    """Seconds in all."""
    segment: float
    """Seconds of one continuous stretch: an epoch, or the whole recording."""
    unit: str
    """Either "µV" or "unknown"."""
    amplitude: float
    """The median over channels of the standard deviation."""
    mains: float
    """log10 of the power at 50 or 60 Hz over that beside it; NaN where it cannot be measured."""
    content: str
    """A hash of the samples, whatever the channels' names and order."""
    findings: Mapping[str, str] = field(default_factory=dict)
    """A sentence for each kind of fault found."""
    auxiliary: tuple[str, ...] = ()
    """ECG, EOG, triggers and the like: used only if `preprocess.channels` names them."""
    device: str = ""
    """The device or program whose export was recognised, if any."""
    left_out: Mapping[str, str] = field(default_factory=dict)
    """For each column or channel that is no signal, why."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "channels", tuple(self.channels))
        object.__setattr__(self, "auxiliary", tuple(self.auxiliary))


def survey(instance: Any) -> Survey:
    """Describe an MNE Raw, Epochs or Evoked, and check its signal channels."""
    signals = Signals.of(instance)
    data = signals.samples(signals.main)
    names = [signals.names[n] for n in signals.main]
    known = all(signals.in_volts[n] for n in signals.main)
    rows = data.reshape(len(data), -1)

    spreads, faults = [], {kind: dict[str, float]() for kind in _WORDING}
    shortest_flat = max(20, min(signals.sfreq, data.shape[-1] / 4))
    for name, row in zip(names, rows, strict=True):
        present = row[~np.isnan(row)]
        shares = {"NaN": 1 - len(present) / len(row)}
        if len(present):
            spreads.append(present.std())
            shares |= _stuck(present, shortest_flat)
        for kind, share in shares.items():
            if share:
                faults[kind][name] = share
    findings = {
        kind: f"{_WORDING[kind]} in {some(shares, 5)} (up to {100 * max(shares.values()):.3g}% "
        "of the samples)."
        for kind, shares in faults.items()
        if shares
    }
    amplitude = float(np.median(spreads)) if spreads else math.nan
    low, high = PLAUSIBLE_MICROVOLTS
    if known and "flat" not in findings and (0 < amplitude < low or amplitude > high):
        findings["implausible amplitude"] = (
            f"The typical standard deviation is {amplitude:.3g} µV, outside {low:g} to {high:g}. "
            "Check the unit."
        )
    return Survey(
        sfreq=signals.sfreq,
        channels=tuple(names),
        duration=rows.shape[1] / signals.sfreq,
        segment=data.shape[-1] / signals.sfreq,
        unit="µV" if known else "unknown",
        amplitude=amplitude,
        mains=_mains(data, signals.sfreq),
        content=_content(rows),
        findings=findings | _marked(instance) | notes(instance),
        auxiliary=tuple(name for name in signals.names if name not in names),
    )


_WORDING = {
    "NaN": "Missing or infinite values",
    "flat": "No change",
    "clipped": "Stuck at the largest or smallest value",
    "held samples": "Values repeat, as if sampled at a lower rate,",
}


def _stuck(x: NDArray[np.float64], shortest_flat: float) -> dict[str, float]:
    """The share of a channel's samples that is flat, clipped and held."""
    steps = np.diff(x)
    changes = np.flatnonzero(steps)
    if len(changes) == 0:
        return {"flat": 1.0}
    if len(changes) == len(steps):
        return {}
    edges = np.concatenate([[0], changes + 1, [len(x)]])
    lengths, values = np.diff(edges), x[edges[:-1]]
    flat = lengths >= shortest_flat
    shares = {"flat": lengths[flat].sum() / len(x), "clipped": 0.0}

    # A coarse converter repeats values as well, but then the next level is met more often than
    # the extreme one, and steps are of about one level.
    for extreme in (values.min(), values.max()):
        at = values == extreme
        count = lengths[at].sum()
        if count >= max(8, len(x) / 1000) and lengths[at].max() >= 3 and not flat[at].all():
            distance = np.where(at, np.inf, np.abs(values - extreme))
            if count > 3 * lengths[distance == distance.min()].sum():
                shares["clipped"] += count / len(x)
    moving = lengths[~flat & (values > values.min()) & (values < values.max())]
    if len(moving) >= 20 and np.mean(moving > 1) > 0.25:
        sizes = np.abs(steps[changes])
        if np.median(sizes) > 4.5 * sizes.min():
            shares["held samples"] = (moving - 1).sum() / len(x)
    return shares


def _marked(instance: Any) -> dict[str, str]:
    marked, findings = [], {}
    if instance.info["bads"]:
        marked.append(f"the channels {some(instance.info['bads'], 5)}")
    spans = getattr(instance, "annotations", None)
    if spans is not None and hasattr(instance, "n_times"):
        bad = [span["duration"] for span in spans if span["description"].lower().startswith("bad")]
        if sum(bad) > 0:
            marked.append(f"{sum(bad):.3g} s")
        inside = spans.onset > instance.first_time + 1 / instance.info["sfreq"]
        if joins := sum(
            "boundary" in name and "BAD" not in name for name in spans.description[inside]
        ):
            findings["gaps"] = f"The file marks {joins} cuts in the signal; windows may span them."
    if marked:
        findings["marked bad"] = (
            f"The file marks {' and '.join(marked)} as bad; they are still used."
        )
    return findings


def _mains(data: NDArray[np.float64], sfreq: float) -> float:
    size = round(2 * sfreq) if data.shape[-1] >= 2 * sfreq else data.shape[-1]
    if size < sfreq:
        return math.nan
    pieces = data[..., : data.shape[-1] // size * size].reshape(len(data), -1, size)
    pieces = pieces[:, :: math.ceil(pieces.shape[1] / 64)]
    pieces = np.nan_to_num(pieces - pieces.mean(axis=-1, keepdims=True))
    power = (np.abs(np.fft.rfft(pieces * np.hanning(size))) ** 2).mean(axis=1)
    ratios = []
    for line in (50, 60):
        if line + 3 > sfreq / 2:
            continue
        distance = np.abs(np.fft.rfftfreq(size, 1 / sfreq) - line)
        peak = power[:, distance <= 0.51].mean(axis=1)
        beside = power[:, (distance >= 2) & (distance <= 5)].mean(axis=1)
        usable = (peak > 0) & (beside > 0)
        if usable.any():
            ratios.append(float(np.median(np.log10(peak[usable] / beside[usable]))))
    return max(ratios, default=math.nan)


def _content(rows: NDArray[np.float64]) -> str:
    # Single precision hides the rounding of a change of unit; adding zero hides the sign of zero.
    with np.errstate(over="ignore"):
        hashes = [hashlib.sha256((row + 0.0).astype("<f4").data).hexdigest() for row in rows]
    return digest(sorted(hashes))
