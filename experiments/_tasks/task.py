"""What every task answers to."""

import textwrap
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import pandas as pd

from .._extraction.cohort import Cohort
from .._extraction.extraction import Extraction
from .._extraction.table import FeatureTable
from .._record import Record
from .._tables import to_csv
from .._workers import Workers

T = TypeVar("T")


class Shared:
    """What the runs of one command have in common, computed once. The command owns it."""

    def __init__(self) -> None:
        self._latest: dict[str, tuple[Hashable, Any]] = {}

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Shared, ()  # A worker starts its own, which is cheaper than being sent tables.

    def once(self, what: str, key: Hashable, compute: Callable[[], T]) -> T:
        """Only the latest of each kind is kept: runs that share a table follow each other."""
        if what not in self._latest or self._latest[what][0] != key:
            self._latest.pop(what, None)
            self._latest[what] = key, compute()
        return self._latest[what][1]

    def table(self, extraction: Extraction, workers: Workers) -> FeatureTable:
        return self.once("table", extraction.key, lambda: extraction.table(workers))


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
    corrects_winner: ClassVar[bool] = False
    """Whether its runs store held-out predictions, from which a winner's luck can be found."""
    needs_table: ClassVar[bool] = True
    """Whether it reads the feature table, which a sweep then extracts ahead of its runs."""

    def check(self, extraction: Extraction) -> None:
        """Refuse whatever can be known to fail before long work."""
        raise NotImplementedError

    def identity(self, cohort: Cohort) -> object:
        """What else the result depends on, beside the config and the recordings' digest."""
        return None

    @property
    def leaky(self) -> bool:
        return False

    def run(
        self, extraction: Extraction, workers: Workers, shared: Shared, illustrated: bool
    ) -> Iterator[Record]:
        """The scores come first, so that they are kept whatever happens to the figures."""
        raise NotImplementedError

    def illustrate(
        self, extraction: Extraction, workers: Workers, shared: Shared, metrics: Mapping[str, float]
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
