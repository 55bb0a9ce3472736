"""What the studies' figures have in common."""

from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ....features import FeatureSet, Windows
from ..evidence import Evidence

Kind = TypeVar("Kind", bound=FeatureSet)


def feature_set(evidence: Evidence, kind: type[Kind]) -> tuple[str, Kind] | None:
    """The name and settings of the run's feature set of this kind, if it has one."""
    return next(((n, s) for n, s in evidence.feature_sets.items() if isinstance(s, kind)), None)


def panels(rows: int, columns: int, size: float = 3.2, **options: object) -> tuple[Figure, NDArray]:
    """A figure, and its rows x columns of axes."""
    figure = Figure((0.8 + size * columns, 0.6 + size * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)  # type: ignore[call-overload]


def shown_channel(channels: tuple[str, ...]) -> int:
    """C3, where the EEG studies found most, or else the first channel."""
    return channels.index("C3") if "C3" in channels else 0


def sound_rows(windows: Windows, channel: int, most: int = 1) -> NDArray[np.float64]:
    """The first windows of a channel that are finite and not flat; there may be none."""
    rows = windows.data[:, channel]
    rows = rows[np.isfinite(rows).all(axis=1)]
    return rows[np.ptp(rows, axis=1) > 0][:most]


def subject_curves(
    evidence: Evidence, curve: Callable[[Windows], NDArray | None]
) -> dict[str, pd.DataFrame]:
    """For each label, subjects x points: each subject's mean of its recordings' curves."""
    curves: dict[str, list[pd.Series]] = {}
    for subject, label, windows in evidence.recordings():
        if (values := curve(windows)) is not None:
            curves.setdefault(label, []).append(pd.Series(values, name=subject))
    return {label: pd.DataFrame(rows).groupby(level=0).mean() for label, rows in curves.items()}


def colours(evidence: Evidence) -> dict[str, str]:
    """Each label's colour, the same in every figure."""
    return {label: f"C{n}" for n, label in enumerate(labels(evidence))}


def labels(evidence: Evidence) -> list[str]:
    """The classes, in the order of the codes that the model knows them by."""
    return list(evidence.classes)


def draw_means(
    axes: Axes, x: NDArray, curves: Mapping[str, pd.DataFrame], colour: Mapping[str, str]
) -> None:
    """Each label's mean over its subjects, in a band of one standard error."""
    for label, table in sorted(curves.items()):
        mean, error = table.mean().to_numpy(), table.sem().to_numpy()
        along = x[: len(mean)]
        axes.plot(along, mean, color=colour[label], lw=1.2, label=f"{label} (n = {len(table)})")
        axes.fill_between(along, mean - error, mean + error, color=colour[label], alpha=0.2, lw=0)
