"""The run under audit, ready to be evaluated again with something changed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from .._errors import ExperimentError
from .._evaluation.crossvalidation import CrossValidation, Problem, batches
from .._evaluation.scores.intervals import Estimate
from .._extraction.cohort import Cohort
from .._extraction.source import FeatureSource
from .._extraction.table import FeatureTable
from .._tasks import Labelled
from .._workers import Workers
from .contrasts import Contrast, above_chance, above_shuffled
from .folds import Folds
from .options import LEAST_PERMUTATIONS, Options

_PERMUTATIONS = 199


@dataclass(frozen=True)
class Journal:
    """The steps that are done, as JSON holds them. An interrupted audit goes on from there."""

    done: dict[str, Any] = field(default_factory=dict)
    save: Callable[[dict[str, Any]], None] = lambda done: None

    def keep(self, step: str, value: Any) -> None:
        self.done[step] = value
        self.save(self.done)


@dataclass(frozen=True, eq=False)
class Audited:
    task: Labelled
    features: FeatureSource
    table: FeatureTable
    folds: Folds
    options: Options = field(default_factory=Options)
    workers: Workers = field(default_factory=Workers)
    journal: Journal = field(default_factory=Journal)

    @cached_property
    def cohort(self) -> Cohort:
        """The recordings that have rows in the table."""
        return self.features.cohort.without(self.table.emptied)

    @cached_property
    def leaky(self) -> bool:
        return self.task.is_leaky(self.cohort)

    @property
    def permutations(self) -> int:
        own = self.task.permutations
        return self.options.permutations or (own if own >= LEAST_PERMUTATIONS else _PERMUTATIONS)

    @cached_property
    def result(self) -> CrossValidation:
        """With nothing changed."""
        return self.problem(self.table).cross_validate()

    @cached_property
    def estimate(self) -> Estimate:
        return self.task.corrected_best([self.result.predictions])

    def problem(
        self, table: FeatureTable, covariates: pd.DataFrame | None = None, **changes: Any
    ) -> Problem:
        """The run's task on this table and its own folds, also adjusted for any `covariates`."""
        task, cohort = replace(self.task, **changes), self.features.cohort.without(table.emptied)
        if covariates is not None:
            task = replace(task, adjust=(*task.adjust, *covariates))
            cohort = replace(cohort, index=cohort.index.assign(**covariates))
        return self.folds.laid_over(task.problem(cohort, table), cohort, table)

    def predictions(self, table: FeatureTable, **changes: Any) -> Any:
        return self.problem(table, **changes).cross_validate().predictions

    def against_chance(self, tested: str, problem: Problem) -> Contrast:
        """On leaky folds, knowing people again beats chance, so shuffled labels stand in for it."""
        predictions = problem.cross_validate().predictions
        found = self.task.corrected_best([predictions])
        if self.leaky:
            return self.against_shuffled(tested, problem, found)
        return above_chance(tested, found, predictions)

    def against_shuffled(self, tested: str, problem: Problem, found: Estimate) -> Contrast:
        if problem.design.label_is_the_sites:
            raise ExperimentError(
                f"Labels are shuffled within each {self.task.validation.across}, where they "
                "never vary. Judge the score by its interval."
            )
        step = f"permutations of {tested}"
        scores: dict[str, list[float]] = self.journal.done.get(step, {})
        tasks = [each for each in batches(self.permutations) if str(each.start) not in scores]
        for start, chunk in self.workers.share(partial(_permuted, problem), tasks, "Permuting"):
            self.journal.keep(step, scores := scores | {str(start): chunk})
        return above_shuffled(tested, found, sorted(np.concatenate([*scores.values()]).tolist()))


def _permuted(problem: Problem, numbers: range) -> tuple[int, list[float]]:
    return numbers.start, problem.permuted_scores(numbers)


def joined(first: FeatureTable, *others: FeatureTable) -> FeatureTable:
    """The columns of tables that have the same rows."""
    tables = [first, *others]
    return replace(
        first,
        values=np.hstack([table.values for table in tables]),
        columns=[name for table in tables for name in table.columns],
        described={name: each for table in tables for name, each in table.described.items()},
    )
