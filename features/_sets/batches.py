"""Feature sets that apply measures to every window of every channel."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._checks import check_int
from .._columns import Column, Titles, titled
from .._contract import FeatureError, Features, FeatureSet, Windows, by_channel
from .._measures.measure import Measure
from .._undefined import count_reasons

BATCH_SAMPLES = 2**17
"""Overlapping windows are views, so they are copied a batch at a time."""


@dataclass(kw_only=True, repr=False, eq=False)
class MeasureSet(FeatureSet):
    """A set whose columns come from measures of single signals."""

    _titles: ClassVar[Titles] = {}

    max_samples: int = 50_000

    def describe(self, column: str) -> Column:
        return titled(column, self._titles)

    def _measures(self) -> list[Measure]:
        """Check every setting, and give the measures that the columns need."""
        raise NotImplementedError

    def _names(self) -> Sequence[str]:
        """The measures that become columns."""
        return [name for measure in self._measures() for name in measure.names]

    def _is_quadratic(self) -> bool:
        return True

    def _rows_are_independent(self) -> bool:
        return True

    def check(self, samples: int, sfreq: float, channels: Sequence[str]) -> None:
        longest = max(self._measures(), key=lambda measure: measure.least)
        self._check_cost(samples)
        if samples < longest.least:
            raise FeatureError(
                f"With these settings, {', '.join(longest.names)} cannot be computed from fewer "
                f"than {longest.least} samples, but a window has {samples}. Use longer windows "
                "(preprocess.window=SECONDS) or smaller settings."
            )

    def _check_cost(self, samples: int) -> None:
        if samples > check_int("max_samples", self.max_samples, 1) and self._is_quadratic():
            raise FeatureError(
                f"A window of {samples} samples is over max_samples={self.max_samples}, and the "
                f"time that {type(self).__name__} takes grows with the square of the length. Cut "
                "the recordings with preprocess.window=SECONDS, or lift the limit with "
                f"features.max_samples={samples}."
            )

    def compute(self, windows: Windows) -> Features:
        measures = self._measures()
        self._check_cost(windows.data.shape[2])
        return measure_windows(
            windows, self._names(), {tuple(range(len(windows.channels))): measures}
        )


def measure_windows(
    windows: Windows, names: Sequence[str], plan: Mapping[tuple[int, ...], list[Measure]]
) -> Features:
    """Compute the named columns, given the measures for each group of channels."""
    count, n_channels, samples = windows.data.shape
    found = {name: np.empty((count, n_channels)) for name in names}
    undefined: Counter[str] = Counter()
    for channels, measures in plan.items():
        step = max(BATCH_SAMPLES // max(len(channels) * samples, 1), 1)
        for first in range(0, count, step):
            batch = np.s_[first : first + step, list(channels)]
            data = windows.data[first : first + step].take(channels, axis=1)
            rows = data.reshape(len(data) * len(channels), samples)
            for measure in measures:
                values, reasons = measure.of_rows(rows)
                wanted = {n: v for n, v in zip(measure.names, values.T, strict=True) if n in found}
                undefined.update(count_reasons(wanted, reasons))
                for name, column in wanted.items():
                    found[name][batch] = column.reshape(-1, len(channels))
    return Features(by_channel(found, windows.channels), dict(undefined))
