"""A pipeline's steps run directly: on a small fold, the checks cost more than the fit."""

from collections.abc import Collection, Mapping
from copy import copy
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


class Standardizer(BaseEstimator):
    """`StandardScaler` for an array that is known to be finite."""

    def fit(self, X: Values, y: object = None) -> Self:
        self.mean_, spread = X.mean(axis=0), X.std(axis=0)
        constant = spread <= len(X) * np.finfo(float).eps * np.abs(self.mean_)
        self.scale_ = np.where(constant, 1, spread)
        return self

    def transform(self, X: Values) -> Values:
        return (X - self.mean_) / self.scale_

    def fit_transform(self, X: Values, y: object = None) -> Values:
        return self.fit(X).transform(X)


class MedianFiller(BaseEstimator):
    """`SimpleImputer`'s median, found only for the columns that have gaps anywhere."""

    def __init__(self, columns: NDArray[np.intp]) -> None:
        self.columns = columns

    def fit(self, X: Values, y: object = None) -> Self:
        ordered = np.sort(X[:, self.columns], axis=0)  # NaN goes last.
        count, every = (~np.isnan(ordered)).sum(axis=0), np.arange(len(self.columns))
        middle = (ordered[(count - 1) // 2, every] + ordered[count // 2 % len(X), every]) / 2
        self.medians_ = np.where(count > 0, middle, 0)
        return self

    def transform(self, X: Values) -> Values:
        filled, gaps = X.copy(), X[:, self.columns]
        filled[:, self.columns] = np.where(np.isnan(gaps), self.medians_, gaps)
        return filled

    def fit_transform(self, X: Values, y: object = None) -> Values:
        return self.fit(X).transform(X)


def lean_steps(steps: Steps, X: Any, tuned: Collection[str]) -> Steps:
    """The same steps for the rows of this table: imputing only its gaps, and without checks."""
    if not (isinstance(X, np.ndarray) and X.dtype == np.float64) or np.isinf(X).any():
        return steps
    gaps, rest = np.flatnonzero(np.isnan(X).any(axis=0)), list(steps)
    lean: Steps = []
    while len(rest) > 1 and rest[0][0] not in tuned:
        name, step = rest[0]
        if type(step) is SimpleImputer and step.missing_values is np.nan and not len(gaps):
            pass
        elif type(step) is SimpleImputer and _fills_with_median(step):
            lean.append((name, MedianFiller(gaps)))
            gaps = gaps[:0]
        elif type(step) is StandardScaler and step.with_mean and step.with_std and not len(gaps):
            lean.append((name, Standardizer()))
        else:
            break
        rest.pop(0)
    return [*lean, *rest]


def _fills_with_median(imputer: SimpleImputer) -> bool:
    plain = imputer.missing_values is np.nan and not imputer.add_indicator
    return bool(plain and imputer.strategy == "median" and imputer.keep_empty_features)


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
    return (
        copy(step)
        if isinstance(step, Baseline | Standardizer | MedianFiller)
        else clone(step, safe=False)
    )


def _transformers(pipeline: Pipeline) -> list[Any]:
    return [step for _, step in pipeline.steps[:-1] if step not in (None, "passthrough")]
