"""What the tasks that predict a label share: folds by subject, confounds and permutations."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._errors import ExperimentError, unknown
from .._evaluation.confounds import Confound, check_confounds, confound_warnings
from .._evaluation.crossvalidation import Problem, p_value
from .._evaluation.design import Design, Validation, split, untrainable
from .._evaluation.evaluation import Evaluation
from .._evaluation.group_statistics import group_statistics
from .._evaluation.learner import Learner
from .._evaluation.predictions import Predictions
from .._evaluation.resampling import estimate
from .._extraction.cohort import Cohort
from .._extraction.extraction import Extraction
from .._extraction.table import FeatureTable
from .._record import Record
from .._reports.methods import Step
from .._workers import Workers
from .artifacts import evaluation_record
from .task import Shared, Task

_PERMUTATIONS_PER_TASK = 10
_PICKED = (
    "This run is one of a sweep or a search. If it is picked for its score, that score is too "
    "high: report the corrected one, from the parent run or `phasebench compare`."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Labelled(Task):
    corrects_winner = True

    validation: Validation
    learner: Learner
    steps: Mapping[str, Step]
    """The selector and the model, as the config names them."""
    seed: int
    permutations: int
    confounds: Sequence[str]
    figures: Sequence[str]

    def design(self, cohort: Cohort) -> Design:
        """One row for each recording."""
        raise NotImplementedError

    def scores(self, predictions: Predictions) -> dict[str, float]:
        raise NotImplementedError

    def tags(self, cohort: Cohort) -> dict[str, object]:
        return {}

    def report(
        self, extraction: Extraction, table: FeatureTable, evaluation: Evaluation, workers: Workers
    ) -> Record:
        raise NotImplementedError

    @property
    def leaky(self) -> bool:
        return self.validation.leaky

    def identity(self, cohort: Cohort) -> object:
        return cohort.classes, cohort.index[list(self.confounds)].to_numpy().tolist()

    def check(self, extraction: Extraction) -> None:
        cohort = extraction.cohort
        further = [name for name in cohort.index if name not in ("id", "label", "source")]
        for name in set(self.confounds) - set(further):
            raise unknown("column in confounds", name, further)
        if not cohort.classes:
            raise ExperimentError(
                f"The recordings of {cohort.name} have no labels. Put {{label}} in "
                "dataset.pattern, or name an index column with dataset.label."
            )
        if cohort.test and (self.validation.leaky or self.validation.repeats > 1):
            raise ExperimentError("test_dataset is the one split: drop cv.by and cv.repeats.")

    def run(
        self, extraction: Extraction, workers: Workers, shared: Shared, illustrated: bool
    ) -> Iterator[Record]:
        table = shared.table(extraction, workers)
        evaluation = self.evaluate(extraction.cohort, table, shared)
        if self.permutations:
            evaluation.metrics["p_value"] = self.p_value(evaluation, self.permutations, workers)
        record = evaluation_record(extraction, table, evaluation, shared)
        record.tags |= self.tags(extraction.cohort)
        yield record
        if illustrated:
            yield self.report(extraction, table, evaluation, workers)

    def illustrate(
        self, extraction: Extraction, workers: Workers, shared: Shared, metrics: Mapping[str, float]
    ) -> Record:
        table = shared.table(extraction, workers)
        evaluation = self.evaluate(extraction.cohort, table, shared)
        if "p_value" in metrics:
            evaluation.metrics["p_value"] = metrics["p_value"]
        evaluation.warnings.append(_PICKED)
        return self.report(extraction, table, evaluation, workers)

    def problem(self, cohort: Cohort, table: FeatureTable) -> Problem:
        if np.isnan(table.values).all():
            raise ExperimentError(f"No feature could be computed. {' '.join(table.warnings)}")
        rows, design = table.means, self.design(cohort)
        if self.validation.aggregate == "vote":
            rows, design = table.values, replace(design.take(table.recording), window=table.window)
        return Problem(rows, design, self.learner, self.validation, self.seed)

    def evaluate(self, cohort: Cohort, table: FeatureTable, shared: Shared) -> Evaluation:
        problem = self.problem(cohort, table)
        result = problem.cross_validate()
        found = estimate(result.predictions)
        metrics = self.scores(result.predictions)
        metrics |= {f"{self.metric}_low": found.low, f"{self.metric}_high": found.high}
        if self.validation.aggregate == "vote":
            metrics[f"window_{self.metric}"] = result.row_score

        warnings, honest, by_subject = [], found, self._by_subject(cohort)
        if self.leaky:
            beside = "There are too few subjects for a score by subject."
            if by_subject:
                twin = replace(problem, validation=by_subject)
                honest = estimate(twin.cross_validate().predictions)
                metrics[f"by_subject_{self.metric}"] = honest.score
                beside = "The score by subject, shown beside it, is the one to report."
            warnings.append(
                f"Leaky: the folds are split by {self.validation.by}, so a subject falls on both "
                f"sides, and the score does not hold for a new person. {beside}"
            )
        confounds = self._confounds(cohort, by_subject, shared) if by_subject else {}
        warnings += confound_warnings(confounds, honest, result.predictions.chance)
        warnings += _data_warnings(cohort, table)
        means, statistics = shared.once(
            "statistics", (cohort, table), lambda: self._statistics(cohort, table)
        )
        return Evaluation(problem, result, found, metrics, confounds, means, statistics, warnings)

    def p_value(self, evaluation: Evaluation, count: int, workers: Workers) -> float:
        step = _PERMUTATIONS_PER_TASK
        tasks = [range(start, min(start + step, count)) for start in range(0, count, step)]
        chunks = workers.map(evaluation.problem.permuted_scores, tasks, "Permuting")
        return p_value(evaluation.estimate.score, [score for chunk in chunks for score in chunk])

    def _by_subject(self, cohort: Cohort) -> Validation | None:
        """The run's own validation or, for a leaky one, its honest twin if there can be one."""
        if not self.leaky:
            return self.validation
        design = self.design(cohort)
        folds, subjects = self.validation.folds, int(design.group.max()) + 1
        if subjects < 2:
            return None
        twin = replace(self.validation, by="subject", folds=folds and min(folds, subjects))
        return None if untrainable(design, split(design, twin, self.seed)) else twin

    def _confounds(
        self, cohort: Cohort, validation: Validation, shared: Shared
    ) -> dict[str, Confound]:
        def check() -> dict[str, Confound]:
            candidates = cohort.measured().assign(**cohort.index[list(self.confounds)])
            routine = set(candidates) - set(self.confounds)
            return check_confounds(candidates, self.design(cohort), validation, self.seed, routine)

        key = cohort, self.confounds, validation.folds, validation.repeats, self.seed
        return shared.once("confounds", key, check)

    def _statistics(self, cohort: Cohort, table: FeatureTable) -> tuple[pd.DataFrame, pd.DataFrame]:
        training = ~self.design(cohort).held_out
        index = cohort.index[training]
        rows = pd.DataFrame(table.means[training], columns=table.columns, index=index.index)
        means = rows.groupby([index["subject"], index["label"]]).mean()
        return means, group_statistics(means, cohort.classes)


def _data_warnings(cohort: Cohort, table: FeatureTable) -> list[str]:
    warnings = cohort.warnings() + table.warnings
    if not cohort.has_subjects:
        warnings.append(
            f"{cohort.name} has no subject ids, so the validation is not by subject: one "
            "person's recordings may fall on both sides, and the scores may be too high."
        )
    blank = cohort.index["id"][np.isnan(table.means).all(axis=1)]
    if len(blank):
        warnings.append(
            f"{len(blank)} recordings, such as {blank.iloc[0]}, have no defined feature at all, "
            "so their predictions are guesses."
        )
    return warnings
