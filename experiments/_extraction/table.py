"""The features of a cohort, as one table."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import ExperimentError
from .cache import Entry


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """One row for each window, recording after recording."""

    values: NDArray[np.float64]
    columns: list[str]
    recording: NDArray[np.intp]
    """Each row's position in the index."""
    starts: NDArray[np.float64]
    undefined: Mapping[str, int]
    chosen: pd.DataFrame
    """The settings that were estimated, one row for each recording."""
    warnings: list[str]
    computed: int = 0
    """For how many recordings the cache did not have the features."""

    @property
    def window(self) -> NDArray[np.intp]:
        return np.arange(len(self.recording)) - np.searchsorted(self.recording, self.recording)

    @cached_property
    def means(self) -> NDArray[np.float64]:
        """One row for each recording: the mean over the windows where a value is defined."""
        return np.ascontiguousarray(pd.DataFrame(self.values).groupby(self.recording).mean())

    def frame(self, index: pd.DataFrame) -> pd.DataFrame:
        keys = index.iloc[self.recording][["subject", "label", "id"]].reset_index(drop=True)
        keys = keys.rename(columns={"id": "recording"})
        keys = keys.assign(window=self.window, start=self.starts)
        return pd.concat([keys, pd.DataFrame(self.values, columns=self.columns)], axis=1)


def assemble(entries: Mapping[str, Mapping[str, Entry]]) -> FeatureTable:
    """Join the entries of each recording and feature set."""
    first_name, first = next(iter(entries.items()))
    undefined: Counter[str] = Counter()
    warnings: Counter[str] = Counter()
    chosen, starts = [], []
    for name, by_set in entries.items():
        for set_name, entry in by_set.items():
            if entry.columns != first[set_name].columns:
                raise ExperimentError(
                    f"features={set_name} gives other columns for {name} than for {first_name}. "
                    "Give all recordings windows of one length, with preprocess.window."
                )
            undefined.update({f"{set_name}, {why}": n for why, n in entry.undefined.items()})
            warnings.update(set(entry.warnings))
        chosen.append({f"{s}.{k}": v for s, e in by_set.items() for k, v in e.chosen.items()})
        starts.append(next(iter(by_set.values())).starts)
    values = np.vstack([np.hstack([e.values for e in row.values()]) for row in entries.values()])
    notes = [f"{text} ({n} of {len(entries)} recordings)" for text, n in sorted(warnings.items())]
    if undefined:
        reasons = "; ".join(f"{why}: {count}" for why, count in undefined.items())
        notes.append(f"{undefined.total()} of {values.size} values are undefined ({reasons}).")
    return FeatureTable(
        values=values,
        columns=[f"{name}.{column}" for name, entry in first.items() for column in entry.columns],
        recording=np.repeat(np.arange(len(starts)), [len(each) for each in starts]),
        starts=np.concatenate(starts),
        undefined=dict(undefined),
        chosen=pd.DataFrame(chosen, index=pd.Index(list(entries), name="recording")),
        warnings=notes,
    )
