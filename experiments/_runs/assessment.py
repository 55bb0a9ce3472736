"""Everything that is measured in a labelled run."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._errors import ExperimentError
from .._evaluation.confounds import check_confounds, confound_warnings
from .._evaluation.crossvalidation import CrossValidation, Problem, p_value
from .._evaluation.group_statistics import group_statistics
from .._evaluation.metrics import summarize
from .._evaluation.resampling import Estimate, estimate
from .._pipeline.extraction import FeatureTable
from .._pipeline.workers import Workers
from .job import Job

_PERMUTATIONS_PER_TASK = 10
# Under twice the power beside it there is no peak, and the ratio only shows the spectrum's shape.
_NO_PEAK = np.log10(2)


@dataclass(frozen=True, eq=False)
class Assessment:
    problem: Problem
    result: CrossValidation
    estimate: Estimate
    metrics: dict[str, float]
    confounds: dict[str, Estimate]
    means: pd.DataFrame
    statistics: pd.DataFrame
    warnings: list[str]

    @property
    def confounded_by(self) -> list[str]:
        chance = self.result.predictions.chance
        return [name for name, found in self.confounds.items() if found.low > chance]


def problem_of(job: Job, table: FeatureTable) -> Problem:
    if np.isnan(table.values).all():
        raise ExperimentError(f"No feature could be computed. {' '.join(table.warnings)}")
    if job.validation.aggregate == "mean":
        rows, design = table.means, job.design
    else:
        rows, design = table.values, replace(job.design.take(table.recording), window=table.window)
    return Problem(rows, design, job.learner, job.validation, job.config["seed"])


def assess(job: Job, table: FeatureTable) -> Assessment:
    problem = problem_of(job, table)
    result = problem.cross_validate()
    found = estimate(result.predictions)
    metrics = summarize(result.predictions, job.positive)
    metrics |= {"balanced_accuracy_low": found.low, "balanced_accuracy_high": found.high}
    if job.validation.aggregate == "vote":
        metrics["window_balanced_accuracy"] = result.row_score

    warnings, honest = [], found
    if job.validation.leaky:
        beside = "There are too few subjects for a score by subject."
        if job.by_subject:
            twin = replace(problem, validation=job.by_subject)
            honest = estimate(twin.cross_validate().predictions)
            metrics["by_subject_balanced_accuracy"] = honest.score
            beside = "The score by subject, shown beside it, is the one to report."
        warnings.append(
            f"Leaky: the folds are split by {job.validation.by}, so a subject falls on both "
            f"sides, and the score does not hold for a new person. {beside}"
        )
    confounds = _confounds(job)
    warnings += confound_warnings(confounds, honest, result.predictions.chance)
    warnings += _data_warnings(job, table)
    means, statistics = job.remember(
        "statistics", (job.plan.key, job.cohort.classes), lambda: _statistics(job, table)
    )
    return Assessment(problem, result, found, metrics, confounds, means, statistics, warnings)


def permutation_p(assessment: Assessment, count: int, workers: Workers) -> float:
    step = _PERMUTATIONS_PER_TASK
    tasks = [range(start, min(start + step, count)) for start in range(0, count, step)]
    chunks = workers.map(assessment.problem.permuted_scores, tasks, "Permuting")
    return p_value(assessment.estimate.score, [score for chunk in chunks for score in chunk])


def _data_warnings(job: Job, table: FeatureTable) -> list[str]:
    warnings = job.cohort.warnings() + table.warnings
    if not job.cohort.has_subjects:
        warnings.append(
            f"{job.cohort.name} has no subject ids, so the validation is not by subject: one "
            "person's recordings may fall on both sides, and the scores may be too high."
        )
    blank = job.cohort.index["id"][np.isnan(table.means).all(axis=1)]
    if len(blank):
        warnings.append(
            f"{len(blank)} recordings, such as {blank.iloc[0]}, have no defined feature at all, "
            "so their predictions are guesses."
        )
    return warnings


def _confounds(job: Job) -> dict[str, Estimate]:
    validation, columns, seed = job.by_subject, job.config["confounds"], job.config["seed"]
    if validation is None:
        return {}
    surveys = job.cohort.surveys.values()
    facts = {
        "duration": [each.duration for each in surveys],
        "sampling rate": [each.sfreq for each in surveys],
        "amplitude": [each.amplitude for each in surveys],
        "mains peak": np.fmax([each.mains for each in surveys], _NO_PEAK).tolist(),
    } | {name: job.cohort.index[name].tolist() for name in columns}
    return job.remember(
        "confounds",
        (job.cohort.digest, job.cohort.classes, facts, validation.folds, validation.repeats, seed),
        lambda: check_confounds(pd.DataFrame(facts), job.design, validation, seed),
    )


def _statistics(job: Job, table: FeatureTable) -> tuple[pd.DataFrame, pd.DataFrame]:
    training = ~job.design.held_out
    index = job.cohort.index[training]
    rows = pd.DataFrame(table.means[training], columns=table.columns, index=index.index)
    means = rows.groupby([index["subject"], index["label"]]).mean()
    return means, group_statistics(means, job.cohort.classes)
