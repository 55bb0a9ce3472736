"""The figures and the report of a labelled run."""

import inspect
import logging
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from ...features import FeatureSet, Windows
from .._errors import describe
from .._evaluation.importance import importance
from .._figures import results
from .._figures.evidence import Evidence
from .._figures.rendering import Exhibit, drawing, exhibit
from .._pipeline.extraction import FeatureTable, extract
from .._pipeline.workers import Workers
from .._reports.run import run_report
from .._tracking.run import Record
from .assessment import Assessment, problem_of
from .job import Job
from .record import fold_choices

log = logging.getLogger("phasebench")


def illustration_record(
    job: Job, table: FeatureTable, assessment: Assessment, workers: Workers
) -> Record:
    predictions, simulated = assessment.result.predictions, job.cohort.simulated
    losses = importance(assessment.problem, assessment.result, table.columns)
    with drawing():
        drawn: dict[str, tuple] = {
            "confusion_matrix": (results.confusion_matrix, predictions),
            "roc": (results.roc_curves, predictions, job.positive),
            "confounds": (
                results.confounds,
                assessment.estimate,
                assessment.confounds,
                predictions,
            ),
            "importance": (results.importance, losses),
            "strongest_features": (results.strongest, assessment.means, assessment.statistics),
        }
        exhibits = [_draw(name, simulated, *call) for name, call in drawn.items()]
        if job.config["figures"]:
            exhibits += _study_exhibits(job, table, assessment, workers)
    shown = [each for each in exhibits if each is not None]
    choices = fold_choices(table, assessment)
    files = {each.file: each.content for each in shown}
    files["importance.csv"] = exhibit("importance", "", losses, simulated).content
    files["report.html"] = run_report(job, table, assessment, shown, choices)
    return Record(tags={"report": True}, files=files)


def _draw(name: str, simulated: bool, draw: Callable, *arguments: object) -> Exhibit | None:
    drawn = draw(*arguments)
    caption = (inspect.getdoc(draw) or "").partition("\n")[0]
    return None if drawn is None else exhibit(name, caption, drawn, simulated)


def _study_exhibits(
    job: Job, table: FeatureTable, assessment: Assessment, workers: Workers
) -> Iterator[Exhibit | None]:
    from .._figures.studies import FIGURES

    evidence = _evidence(job, table, assessment, workers)
    for name in job.config["figures"]:
        try:
            yield _draw(name, job.cohort.simulated, FIGURES[name], evidence)
        except ValueError as error:  # The scores stand, whether or not a figure suits these data.
            assessment.warnings.append(f"The figure {name} was not drawn: {describe(error)}")
            log.warning(assessment.warnings[-1])


def _evidence(job: Job, table: FeatureTable, assessment: Assessment, workers: Workers) -> Evidence:
    index, problem = job.cohort.index, assessment.problem

    @cache
    def examples() -> dict[str, Windows]:
        first = index.drop_duplicates("label").set_index("label")["id"]
        return {label: job.plan.windows(first[label]) for label in job.cohort.classes}

    def recordings() -> Iterator[tuple[str, str, Windows]]:
        for name, subject, label in index[["id", "subject", "label"]].itertuples(index=False):
            yield subject, label, job.plan.windows(name)

    def score_groups(
        feature_sets: Mapping[str, FeatureSet], group_of: Callable[[str], str | None]
    ) -> dict[str, float]:
        other, _ = extract(replace(job.plan, feature_sets=feature_sets), workers)
        groups = defaultdict(list)
        for position, column in enumerate(other.columns):
            groups[group_of(column)].append(position)
        whole = problem_of(job, other)
        return {
            group: replace(whole, X=whole.X[:, positions]).score()
            for group, positions in groups.items()
            if group is not None
        }

    training = np.flatnonzero(~problem.design.held_out)
    named = pd.DataFrame(problem.X[training], columns=table.columns)
    model, _ = job.learner.fit(named, problem.design.take(training))
    return Evidence(
        examples=examples,
        recordings=recordings,
        feature_sets=job.plan.feature_sets,
        means=assessment.means,
        statistics=assessment.statistics,
        model=model,
        score_groups=score_groups,
    )
