"""What every task answers to."""

import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import pandas as pd

from .._extraction.cohort import Cohort
from .._extraction.source import FeatureSource
from .._extraction.table import FeatureTable
from .._record import Record
from .._tables import to_csv
from .._workers import Workers

T = TypeVar("T")


class Same:
    """A key for `Shared.once` that stands for this very object, such as a table."""

    def __init__(self, value: object) -> None:
        self.value = value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Same) and other.value is self.value

    def __hash__(self) -> int:
        return id(self.value)


class Shared:
    """What the runs of one command have in common, computed once. The command owns it."""

    def __init__(self) -> None:
        self._latest: dict[str, tuple[object, Any]] = {}

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Shared, ()  # A worker starts its own, which is cheaper than being sent tables.

    def once(self, what: str, key: object, compute: Callable[[], T]) -> T:
        """Only the latest of each kind is kept: runs that share a table follow each other."""
        if what not in self._latest or self._latest[what][0] != key:
            self._latest.pop(what, None)
            self._latest[what] = key, compute()
        return self._latest[what][1]

    def table(self, features: FeatureSource, workers: Workers) -> FeatureTable:
        return self.once("table", features.key, lambda: features.table(workers))


@dataclass(frozen=True, eq=False, kw_only=True)
class Task:
    """A task's fields are its settings. Its class also knows how to read its stored runs."""

    name: ClassVar[str]
    metric: ClassVar[str]
    """The metric by which runs are ranked."""
    title: ClassVar[str]
    """That metric's name for people."""
    baselines: ClassVar[tuple[str, ...]] = ()
    """The models that run when none is chosen. A task without any takes no model."""
    needs_table: ClassVar[bool] = True
    """Whether it reads the feature table, which a sweep then extracts ahead of its runs."""

    def check(self, features: FeatureSource) -> None:
        """Refuse whatever can be known to fail before long work."""
        raise NotImplementedError

    def identity(self, cohort: Cohort) -> object:
        """What else the result depends on, beside the config and the recordings' digest."""
        return None

    def is_leaky(self, cohort: Cohort) -> bool:
        """Whether one person may fall on both sides of a split."""
        return False

    def run(
        self, features: FeatureSource, workers: Workers, shared: Shared, notes: Sequence[str] | None
    ) -> Iterator[Record]:
        """The scores come first, so that they are kept whatever happens to the figures.

        `notes` are further warnings for the report. With None, it may wait for `illustrate`.
        """
        raise NotImplementedError

    def illustrate(
        self,
        features: FeatureSource,
        workers: Workers,
        shared: Shared,
        metrics: Mapping[str, float],
    ) -> Record:
        """The figures and report of a sweep's run that has these metrics, but no report yet."""
        raise NotImplementedError

    @classmethod
    def rank(cls, metrics: Mapping[str, float]) -> float:
        """Larger is better."""
        return metrics.get(cls.metric, float("-inf"))

    @classmethod
    def score_columns(cls, table: pd.DataFrame) -> dict[str, Sequence[str]]:
        """Of a table of runs' metrics, what the terminal shows."""
        raise NotImplementedError


def warnings_record(cohort: Cohort, warnings: list[str]) -> Record:
    """The warnings also become the description that the run's page opens with."""
    record = Record(tags={"warnings": len(warnings)}, warnings=list(warnings))
    if warnings:
        # Indented, so that Markdown shows file names and labels as they are.
        indents: dict[str, Any] = {"initial_indent": "    - ", "subsequent_indent": "      "}
        lines = "\n".join(textwrap.fill(text, 80, **indents) for text in warnings)
        record.tags["mlflow.note.content"] = f"Warnings:\n\n{lines}"
        record.files["warnings.txt"] = "\n".join([*warnings, ""]).encode()
    findings = cohort.findings()
    if len(findings):
        record.files["findings.csv"] = to_csv(findings)
    return record
