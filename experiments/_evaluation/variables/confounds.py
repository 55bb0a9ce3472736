"""How well the label follows from things that are not the brain or the muscle."""

from collections.abc import Collection, Mapping
from dataclasses import astuple, dataclass

import numpy as np
import pandas as pd
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import QuantileTransformer

from ....datasets._text import value_key
from ..crossvalidation import Problem
from ..design import Design, Validation, codes_of
from ..learner import Learner
from ..scores.resampling import Estimate, estimate
from .imbalance import Values, imbalance_p
from .numbers import read_numbers

FALSE_ALARMS = 0.05


@dataclass(frozen=True)
class Confound(Estimate):
    """The balanced accuracy of one variable alone, and whether the classes differ in it."""

    p: float
    flagged: bool
    notes: tuple[str, ...]
    """On how its cells were read."""


def check_confounds(
    candidates: pd.DataFrame,
    design: Design,
    validation: Validation,
    seed: int,
    routine: Collection[str] = (),
) -> dict[str, Confound]:
    """Score and test each column alone, one row a recording."""
    found = {}
    for name, level in alarm_levels(candidates, routine).items():
        values, notes = confound_values(name, candidates[name])
        known = design.tested & ~np.isnan(values[:, 0])
        p = imbalance_p(values[known], design.label[known], design.group[known])
        problem = Problem(values, design, _learner(values), validation, seed)
        score, low, high = astuple(estimate(problem.cross_validate().predictions))
        found[name] = Confound(score, low, high, p, p <= level, tuple(notes))
    return found


def alarm_levels(candidates: pd.DataFrame, routine: Collection[str]) -> dict[str, float]:
    """The p-value at which each column is flagged. One that never varies is left out.

    A column that the user named is tested at 5%. The `routine` ones, which every run checks
    unasked, share 5% between them.
    """
    varying = [str(name) for name, column in candidates.items() if column.nunique() > 1]
    shared = sum(name in routine for name in varying)
    return {name: FALSE_ALARMS / (shared if name in routine else 1) for name in varying}


def confound_values(name: str, column: pd.Series) -> tuple[Values, list[str]]:
    """rows x 1 of numbers, or rows x categories of 0 and 1; and warnings about the cells."""
    if numbers := read_numbers(column):
        return numbers.values[:, None], numbers.warnings(name)
    levels = [value_key(cell) for cell in column]
    codes, notes = codes_of(levels), []
    if sum(level[:1].isdigit() for level in set(levels)) > max((codes.max() + 1) / 2, 5):
        notes.append(
            f"Column {name}: its cells, such as {max(levels, key=len)!r}, are not plain numbers, "
            f"so they were taken as {codes.max() + 1} categories. If they are amounts, retype them."
        )
    return np.eye(codes.max() + 1)[codes], notes


def _learner(values: Values) -> Learner:
    model = LogisticRegression(C=100, class_weight="balanced", max_iter=1000)
    if values.shape[1] > 1:
        return Learner(Pipeline([("model", model)]))
    imputer = SimpleImputer(strategy="median", keep_empty_features=True)
    # Quantiles keep a few extreme recordings from hiding a difference between the groups.
    quantiles = QuantileTransformer(n_quantiles=max(2, min(20, len(values) // 4)), subsample=None)
    return Learner(Pipeline([("impute", imputer), ("encode", quantiles), ("model", model)]))


def confound_warnings(scores: Mapping[str, Confound], run: Estimate, chance: float) -> list[str]:
    warnings = []
    for name, confound in scores.items():
        if confound.flagged:
            p = "p < 0.001" if confound.p < 0.001 else f"p = {confound.p:.3f}"
            text = (
                f"Confound: {name} alone predicts the label, with a balanced accuracy of "
                f"{confound} against a chance of {chance:.2f} (the classes differ at {p})."
                if confound.low > chance
                else f"Confound: {name} differs between the classes ({p}). Alone it has a "
                f"balanced accuracy of {confound} against a chance of {chance:.2f}."
            )
            if confound.score >= run.low and confound.score > chance:
                text += " That rivals the features, which may be measuring the same thing."
            warnings.append(text)
        warnings += confound.notes
    return warnings
