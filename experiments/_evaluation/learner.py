"""Everything that learns, as one scikit-learn pipeline that is fitted to a training fold."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import Pipeline

from ...models._baselines import Baseline
from .._errors import ExperimentError
from .adjustment import Adjuster
from .design import Codes, Design, Validation, codes_of, split, untrainable
from .metrics import balanced_accuracy
from .steps import finite, fit_steps, lean_steps, transformed
from .training import training_rows


@dataclass(frozen=True)
class Learner:
    pipeline: Pipeline
    grid: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """What to search inside the training data; empty for no tuning."""
    inner_folds: int = 3
    seed: int = 0

    def lean(self, X: Any) -> Self:
        """The same learner for the folds of this table, less the work that changes nothing."""
        steps = lean_steps(self.pipeline.steps, X, {name.partition("__")[0] for name in self.grid})
        return replace(self, pipeline=Pipeline(steps))

    def adjusting(self, width: int) -> Self:
        """The learner for a table whose last `width` columns are to be removed from the others."""
        if not width:
            return self
        impute, *rest = self.pipeline.steps
        return replace(self, pipeline=Pipeline([impute, ("adjust", Adjuster(width)), *rest]))

    def fit(self, X: Any, design: Design) -> tuple[Pipeline, dict[str, Any]]:
        """The fitted pipeline, and the settings that tuning chose."""
        choices = self.lean(X)._search(np.asarray(X), design) if self.grid else {}
        return self.fit_with(choices, X, design), choices

    def fit_with(self, choices: Mapping[str, Any], X: Any, design: Design) -> Pipeline:
        return fit_steps(self.pipeline, choices, X, design.label, design.group)

    def outputs(self, model: Pipeline, X: Any, classes: Sequence[str]) -> NDArray[np.float64]:
        """For each row, the predicted class and then the score of every class."""
        return np.column_stack(class_scores(model, X, len(classes)))

    def _inner_folds(self, design: Design, validation: Validation) -> tuple[Codes, list[Codes]]:
        """Each row's fold, and each fold's training rows."""
        folds = split(design, validation, self.seed)
        if lacking := untrainable(design, folds):
            raise ExperimentError(f"cv.tune=true needs more subjects of class {lacking!r}.")
        return folds[0], training_rows(design.label, codes_of(design.group), folds[0], [self.seed])

    def _inner_score(self, design: Design, outputs: NDArray[np.float64]) -> float:
        return round(balanced_accuracy(design.label, outputs[:, 0].astype(np.intp)), 12)

    def _search(self, X: Any, design: Design) -> dict[str, Any]:
        """The first of the candidates whose pooled predictions score best."""
        count = min(self.inner_folds, len(set(design.group)))
        folds, training = self._inner_folds(design, Validation(folds=max(count, 2)))
        parts = [(X[rows], design.take(rows), X[folds == n]) for n, rows in enumerate(training)]
        back = np.argsort(np.argsort(folds, kind="stable"))

        def score(choices: Mapping[str, Any]) -> float:
            outputs = [
                self.outputs(self.fit_with(choices, rows, theirs), test, design.classes)
                for rows, theirs, test in parts
            ]
            return self._inner_score(design, np.vstack(outputs)[back])

        scored, failures = [], []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for choices in ParameterGrid(dict(self.grid)):
                try:
                    scored.append((score(choices), choices))
                except (ValueError, NotImplementedError) as error:
                    # One that a small fold cannot carry, such as too many neighbours, just loses.
                    failures.append(error)
        if not scored:
            raise ValueError(f"no candidate of the grid could be fitted: {failures[0]}")
        return max(scored, key=lambda pair: pair[0])[1]


def class_scores(model: Pipeline, X: Any, classes: int) -> tuple[Codes, NDArray[np.float64]]:
    """Each row's predicted class, and rows x classes of probabilities or margins."""
    rows, estimator = transformed(model, X), model[-1]
    if isinstance(estimator, Baseline):
        known = estimator.scores(finite(rows))
        predicted = estimator.classes_[known.argmax(axis=1)]
    else:
        predicted = np.asarray(estimator.predict(rows), dtype=np.intp)
        if hasattr(estimator, "predict_proba"):
            known = estimator.predict_proba(rows)
        elif hasattr(estimator, "decision_function"):
            known = estimator.decision_function(rows)
            known = np.column_stack([-known, known]) if known.ndim == 1 else known
        else:
            return predicted, np.eye(classes)[predicted]
    # Permuted labels can leave a class out of a training fold.
    scores = np.full((len(predicted), classes), known.min(), dtype=np.float64)
    scores[:, getattr(estimator, "classes_", slice(None))] = known
    return predicted, scores
