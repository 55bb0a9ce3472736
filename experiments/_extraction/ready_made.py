"""Features that lie in a file already."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self, cast

import numpy as np
import pandas as pd

from ...datasets import Dataset, FeatureFile
from ...features import Column
from .._errors import ExperimentError
from .._hashing import key_of
from .._workers import Workers
from .cohort import Cohort, listed_cohort, with_test_set
from .source import FeatureSource
from .table import FeatureTable

# With fewer different values, two people's rows can be equal by chance.
_TELLING_VALUES = 8


@dataclass(frozen=True, eq=False, kw_only=True)
class ReadyMade(FeatureSource):
    whole: FeatureTable

    @classmethod
    def of(
        cls, dataset: Dataset, test: Dataset | None, distinct_subjects: bool, columns: Sequence[str]
    ) -> Self:
        cohort, table = _read(dataset)
        table = table.choosing(columns)
        if test is not None:
            other, rows = _read(test)
            if absent := [name for name in table.columns if name not in rows.described]:
                raise ExperimentError(
                    f"test_dataset lacks {len(absent)} features, such as {absent[0]}. "
                    "Keep those that both have, with columns=[...]."
                )
            table = replace(
                table,
                values=np.vstack([table.values, rows.taking(table.columns).values]),
                recording=np.concatenate([table.recording, rows.recording + len(cohort.index)]),
                starts=np.concatenate([table.starts, rows.starts]),
            )
            cohort = with_test_set(cohort, other, distinct_subjects)
        if empty := int(np.isnan(table.values).sum()):
            warning = f"{empty} of {table.values.size} values are missing from the table."
            table = replace(table, undefined={"missing": empty}, warnings=[warning])
        return cls(cohort=cohort, whole=table, columns=columns)

    @cached_property
    def key(self) -> str:
        return key_of(self.cohort.digest, self.whole.columns)

    def table(self, workers: Workers) -> FeatureTable:
        return self.whole

    def sentences(self) -> list[str]:
        return [f"The features were taken from the table {Path(self.cohort.source).name}."]


def _read(dataset: Dataset) -> tuple[Cohort, FeatureTable]:
    cohort, rows = listed_cohort(dataset, {}), cast(FeatureFile, dataset.adapter)._rows
    recordings = [dataset.recording(name) for name in cohort.index["id"]]
    blocks = [each.row["_values"] for each in recordings]
    contents = {
        each.id: each.fingerprint
        if len(np.unique(block)) >= _TELLING_VALUES
        else key_of(n, cohort.digest)
        for n, (each, block) in enumerate(zip(recordings, blocks, strict=True))
    }
    table = FeatureTable(
        values=np.vstack(blocks),
        columns=rows.columns,
        recording=np.repeat(np.arange(len(blocks)), [len(block) for block in blocks]),
        starts=np.concatenate([each.row["_starts"] for each in recordings]),
        undefined={},
        chosen=pd.DataFrame(),
        warnings=[],
        described={name: _describe(name, rows.extracted) for name in rows.columns},
    )
    return replace(cohort, contents=contents), table


def _describe(name: str, extracted: bool) -> Column:
    set_name, _, own = name.partition(".")
    if not (extracted and own):
        return Column(name, (), name, "")
    column = Column.named(own)
    return replace(column, measure=f"{set_name}.{column.measure}")
