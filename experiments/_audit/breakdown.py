"""The run's score with fewer subjects to train on, and among some of its subjects."""

from collections.abc import Iterator
from dataclasses import astuple, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...datasets._text import value_key
from .._evaluation.crossvalidation import Problem
from .._evaluation.design import Codes, codes_of, strata_of
from .._evaluation.scores.intervals import Estimate
from .._evaluation.scores.predictions import Predictions, shares_within
from .._evaluation.variables.numbers import read_numbers
from .._tasks.labelled import index_columns
from .audited import Audited

_SHARES = (0.2, 0.4, 0.6, 0.8)
_LEAST_ROUNDS = 3
_MOST_LEVELS = 8


def learning_curve(audited: Audited) -> pd.DataFrame:
    """Every test fold stays whole, and only its training side is thinned."""
    problem = audited.problem(audited.table)
    whole = _subjects(problem, [rows for *_, rows in _thinned(problem, problem.splits(), 1.0)])
    points = {whole: audited.estimate}
    for found in audited.workers.share(partial(_point, problem), _SHARES, "Learning curve"):
        if found is not None:
            points.setdefault(found[0], audited.task.corrected_best([found[1]]))
    rows = [(size, *astuple(points[size])) for size in sorted(points)]
    return pd.DataFrame(rows, columns=["subjects", "score", "low", "high"])


def _thinned(problem: Problem, splits: Codes, share: float) -> Iterator[tuple[int, int, Codes]]:
    """Repeat, fold and training rows. A larger share holds the subjects of a smaller one."""
    for repeat, assigned in enumerate(splits):
        for number, rows in enumerate(problem._training(assigned, repeat)):
            group, label = codes_of(problem.design.group[rows]), problem.design.label[rows]
            strata = strata_of(group, label * problem.stratified)
            rng = np.random.default_rng([problem.seed, repeat, number, 4])
            kept: list[int] = []
            for stratum in np.unique(strata):
                members = rng.permutation(np.flatnonzero(strata == stratum))
                kept.extend(members[: max(round(share * len(members)), 2)])
            yield repeat, number, rows[np.isin(group, kept)]


def _subjects(problem: Problem, training: list[Codes]) -> int:
    return round(np.mean([len(set(problem.design.group[rows])) for rows in training]))


def _point(problem: Problem, share: float) -> tuple[int, object] | None:
    """None where the model cannot be fitted to so few."""
    splits, design, learner = problem.splits(), problem.design, problem.learner.lean(problem.X)
    splits = np.tile(splits, (-(-_LEAST_ROUNDS // len(splits)), 1))
    folds, outputs = list(_thinned(problem, splits, share)), None
    for repeat, number, rows in folds:
        test = splits[repeat] == number
        try:
            model, _ = learner.fit(problem.X[rows], design.take(rows))
            found = learner.outputs(model, problem.X[test], design.classes)
        except ValueError:
            return None
        outputs = np.zeros((*splits.shape, found.shape[1])) if outputs is None else outputs
        outputs[repeat, test] = found
    assert outputs is not None
    return _subjects(problem, [rows for *_, rows in folds]), problem.pooled(outputs, splits)


def subgroups(audited: Audited) -> pd.DataFrame:
    """The run's own predictions, scored within each level of the confounds and index columns."""
    task, cohort, result = audited.task, audited.cohort, audited.result
    design = audited.problem(audited.table).design
    asked = [*task.confounds, *task.adjust, *filter(None, [task.validation.across])]
    named = index_columns.named(cohort, asked, "confounds", audited.table)
    others = cohort.index.drop(columns=["id", "subject", "label", "source"])
    facts = pd.concat([named, others, index_columns.built_in(cohort, audited.table)], axis=1)
    tested, units = design.take(np.flatnonzero(design.tested)), design.take(result.unit_rows)
    rows = []
    for column, cells in facts.loc[:, ~facts.columns.duplicated()].items():
        levels = _levels(cells.iloc[tested.recording], design.unit[design.tested], column in named)
        levels = levels.reindex(design.unit[result.unit_rows])
        own = []
        for level in sorted(levels.dropna().unique(), key=lambda text: (text[0] == ">", text)):
            inside = (levels == level).to_numpy()
            found = _score_within(audited, inside, units.site)
            ends = astuple(found) if found else [np.nan] * 3
            own.append((column, level, len(set(units.group[inside])), *ends))
        # A column that only restates the label has no level that could be scored.
        if len(own) > 1 and (column in named or not all(np.isnan(row[3]) for row in own)):
            rows += own
    return pd.DataFrame(rows, columns=["column", "subgroup", "subjects", "score", "low", "high"])


def _score_within(
    audited: Audited, inside: NDArray[np.bool_], site: Codes | None
) -> Estimate | None:
    """Knowing only someone's subgroup earns nothing, nor does their site where the run says so."""
    everyone = audited.result.predictions
    own: Any = everyone.take(inside)
    if site is not None and np.ptp(site[inside]) == 0:  # One model has judged them all.
        own = replace(own, fold=np.zeros_like(own.fold))
    if not isinstance(own, Predictions):
        if site is None or not np.allclose(everyone.baseline, _means(everyone.truth, site), atol=0):
            site = np.zeros(len(inside), dtype=np.intp)
        means = _means(own.truth, site[inside])
        if np.allclose(means, own.truth, rtol=1e-12, atol=0):
            return None
        own = replace(own, baseline=np.broadcast_to(means, own.baseline.shape))
    elif site is not None and everyone.share is not None:
        if not (share := shares_within(site[inside], own.truth)).any():
            return None
        own = replace(own, share=share)
    return audited.task.site_score(own)


def _means(values: NDArray[np.float64], site: Codes) -> NDArray[np.float64]:
    return pd.Series(values).groupby(site).transform("mean").to_numpy()


def _levels(cells: pd.Series, unit: Codes, asked: bool) -> pd.Series:
    """For each unit: its category, or its side of the median. NaN where it has none, or several."""
    keys = pd.Series([value_key(cell) for cell in cells]).replace("", None)
    numbers = read_numbers(cells)
    if numbers is not None and (keys.nunique() > 3 or cells.dtype.kind == "f"):
        values = pd.Series(numbers.values).groupby(unit).mean().dropna()
        cut = values.median()
        if cut == values.max():
            cut = values[values < cut].max()
        return (values > cut).map({False: f"≤ {cut:.4g}", True: f"> {cut:.4g}"})
    spelling = dict(zip(keys[::-1], cells.astype(str)[::-1], strict=True))
    by_unit = keys.groupby(unit)
    few = keys.nunique() <= (len(by_unit) / 2 if asked else _MOST_LEVELS)
    return by_unit.first()[(by_unit.nunique() == 1) & few].map(spelling)
