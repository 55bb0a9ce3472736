"""The figures of a classifying run."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from ...features import FeatureSet, Windows
from .._errors import describe
from .._evaluation.evaluation import Evaluation
from .._extraction.extraction import Extraction
from .._extraction.table import FeatureTable
from .._figures.evidence import Evidence
from .._figures.rendering import Exhibit, draw_exhibit
from .._workers import Workers
from .labelled import Labelled

log = logging.getLogger("phasebench")


def study_exhibits(
    task: Labelled,
    names: Sequence[str],
    extraction: Extraction,
    table: FeatureTable,
    evaluation: Evaluation,
    workers: Workers,
) -> Iterator[Exhibit | None]:
    from .._figures.studies import FIGURES

    evidence = _evidence(task, extraction, table, evaluation, workers)
    for name in names:
        try:
            yield draw_exhibit(name, extraction.cohort.simulated, FIGURES[name], evidence)
        except ValueError as error:  # The scores stand, whether or not a figure suits these data.
            evaluation.warnings.append(f"The figure {name} was not drawn: {describe(error)}")
            log.warning(evaluation.warnings[-1])


def _evidence(
    task: Labelled,
    extraction: Extraction,
    table: FeatureTable,
    evaluation: Evaluation,
    workers: Workers,
) -> Evidence:
    index, problem = extraction.cohort.without(table.emptied).index, evaluation.problem

    @cache
    def examples() -> dict[str, Windows]:
        first = index.drop_duplicates("label").set_index("label")["id"]
        return {label: extraction.windows(first[label]) for label in extraction.cohort.classes}

    def recordings() -> Iterator[tuple[str, str, Windows]]:
        for name, subject, label in index[["id", "subject", "label"]].itertuples(index=False):
            yield subject, label, extraction.windows(name)

    def score_groups(
        feature_sets: Mapping[str, FeatureSet], group_of: Callable[[str], str | None]
    ) -> dict[str, float]:
        other = replace(extraction, feature_sets=feature_sets, columns=()).table(workers)
        groups = defaultdict(list)
        for position, column in enumerate(other.columns):
            groups[group_of(column)].append(position)
        whole = task.problem(extraction.cohort.without(other.emptied), other)
        covariates = range(len(other.columns), whole.X.shape[1])
        return {
            group: replace(whole, X=whole.X[:, [*positions, *covariates]]).score()
            for group, positions in groups.items()
            if group is not None
        }

    training = np.flatnonzero(~problem.design.held_out)
    covariates = [f"covariate {n}" for n in range(problem.X.shape[1] - len(table.columns))]
    named = pd.DataFrame(problem.X[training], columns=[*table.columns, *covariates])
    model, _ = problem.learner.fit(named, problem.design.take(training))
    return Evidence(
        examples=examples,
        recordings=recordings,
        feature_sets=extraction.feature_sets,
        means=evaluation.means,
        statistics=evaluation.statistics,
        model=model,
        score_groups=score_groups,
    )
