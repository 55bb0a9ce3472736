"""A pipeline's steps run directly: on a small fold, the checks cost more than the fit."""

import math
from collections.abc import Collection, Mapping, Sequence
from copy import copy
from itertools import takewhile
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, clone
from sklearn.impute import SimpleImputer
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from ...models._baselines import Baseline
from .design import Codes

Steps = list[tuple[str, Any]]
Values = NDArray[np.float64]
Columns = Sequence[int] | slice
_ALL = slice(None)


class Columnwise(BaseEstimator):
    """A step that treats each column by itself, and so can be given some `columns` only."""

    def fit(self, X: Values, y: object = None) -> Self:
        raise NotImplementedError

    def transform(self, X: Values, columns: Columns = _ALL) -> Values:
        raise NotImplementedError

    def fit_transform(self, X: Values, y: object = None) -> Values:
        return self.fit(X).transform(X)


class Standardizer(Columnwise):
    """`StandardScaler` for an array that is known to be finite."""

    def fit(self, X: Values, y: object = None) -> Self:
        self.mean_, spread = X.mean(axis=0), X.std(axis=0)
        constant = spread <= len(X) * np.finfo(float).eps * np.abs(self.mean_)
        self.scale_ = np.where(constant, 1, spread)
        return self

    def transform(self, X: Values, columns: Columns = _ALL) -> Values:
        centred = X - self.mean_[columns]
        return np.divide(centred, self.scale_[columns], out=centred)


class MedianFiller(Columnwise):
    """`SimpleImputer`'s median, found only for the columns that have `gaps` anywhere."""

    def __init__(self, gaps: NDArray[np.intp]) -> None:
        self.gaps = gaps

    def fit(self, X: Values, y: object = None) -> Self:
        ordered = np.sort(X[:, self.gaps], axis=0)  # NaN goes last.
        count, every = (~np.isnan(ordered)).sum(axis=0), np.arange(len(self.gaps))
        middle = (ordered[(count - 1) // 2, every] + ordered[count // 2 % len(X), every]) / 2
        self.medians_ = np.full(X.shape[1], np.nan)
        self.medians_[self.gaps] = np.where(count > 0, middle, 0)
        return self

    def transform(self, X: Values, columns: Columns = _ALL) -> Values:
        filled = X.copy()
        np.copyto(filled, self.medians_[columns], where=np.isnan(X))
        return filled


def split_columnwise(pipeline: Pipeline) -> tuple[list[Columnwise], Pipeline]:
    """The first steps of a fitted pipeline that are `Columnwise`, and the rest of it."""
    steps = (step for _, step in pipeline.steps)
    first = list(takewhile(lambda step: isinstance(step, Columnwise), steps))
    rest = copy(pipeline)
    rest.steps = pipeline.steps[len(first) :]
    return first, rest


def lean_steps(steps: Steps, X: Any, tuned: Collection[str]) -> Steps:
    """The same steps for the rows of this table: imputing only its gaps, and without checks."""
    if not (isinstance(X, np.ndarray) and X.dtype == np.float64) or np.isinf(X).any():
        return steps
    gaps, rest = np.flatnonzero(np.isnan(X).any(axis=0)), list(steps)
    lean: Steps = []
    while len(rest) > 1 and rest[0][0] not in tuned:
        name, step = rest[0]
        if _fills_nan(step) and not len(gaps):
            pass
        elif _fills_nan(step) and step.strategy == "median" and step.keep_empty_features:
            lean.append((name, MedianFiller(gaps)))
            gaps = gaps[:0]
        elif type(step) is StandardScaler and step.with_mean and step.with_std and not len(gaps):
            lean.append((name, Standardizer()))
        else:
            break
        rest.pop(0)
    return [*lean, *rest]


def _fills_nan(step: Any) -> bool:
    if type(step) is not SimpleImputer or step.add_indicator:
        return False
    # Not `is np.nan`: on a worker it is a copy.
    return isinstance(step.missing_values, float) and math.isnan(step.missing_values)


def fit_steps(
    template: Pipeline, choices: Mapping[str, Any], X: Any, label: Codes, group: Codes | None
) -> Pipeline:
    """A fitted copy of the template, with these settings."""
    pipeline = Pipeline([(name, _unfitted(step)) for name, step in template.steps])
    if choices:
        pipeline.set_params(**choices)
    for step in _transformers(pipeline):
        X = step.fit_transform(X, label)
    if isinstance(model := pipeline[-1], Baseline):
        model.fit_checked(finite(X), label, group)
    else:
        model.fit(X, label)
    return pipeline


def transformed(pipeline: Pipeline, X: Any) -> Any:
    """The rows as the last step gets them."""
    for step in _transformers(pipeline):
        X = step.transform(X)
    return X


def finite(X: Any) -> Values:
    rows = np.asarray(X, dtype=np.float64)
    if not np.isfinite(rows).all():
        raise ValueError("the features hold NaN or infinity.")
    return rows


def _unfitted(step: Any) -> Any:
    # Ours replace all that they have learnt at each fit, and `clone` is slow.
    return copy(step) if isinstance(step, Baseline | Columnwise) else clone(step, safe=False)


def _transformers(pipeline: Pipeline) -> list[Any]:
    return [step for _, step in pipeline.steps[:-1] if step not in (None, "passthrough")]
