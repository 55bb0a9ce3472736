"""Everything that learns, as one scikit-learn pipeline that is fitted to a training fold."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, PredefinedSplit
from sklearn.pipeline import Pipeline

from .._errors import ExperimentError
from .design import Codes, Design, Validation, split, untrainable
from .metrics import balanced_accuracy


@dataclass(frozen=True)
class Learner:
    pipeline: Pipeline
    grid: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """What to search inside the training data; empty for no tuning."""
    inner_folds: int = 3
    seed: int = 0

    def fit(self, X: Any, design: Design) -> tuple[Pipeline, dict[str, Any]]:
        """The fitted pipeline, and the settings that tuning chose."""
        choices = self._search(X, design) if self.grid else {}
        return self.fit_with(choices, X, design.label), choices

    def fit_with(self, choices: Mapping[str, Any], X: Any, label: Codes) -> Pipeline:
        pipeline = clone(self.pipeline)
        return (pipeline.set_params(**choices) if choices else pipeline).fit(X, label)

    def _search(self, X: Any, design: Design) -> dict[str, Any]:
        count = min(self.inner_folds, len(set(design.group)))
        folds = split(design, Validation(folds=max(count, 2)), self.seed)
        if lacking := untrainable(design, folds):
            raise ExperimentError(f"cv.tune=true needs more subjects of class {lacking!r}.")
        search = GridSearchCV(
            self.pipeline,
            dict(self.grid),
            scoring=lambda model, rows, truth: balanced_accuracy(truth, model.predict(rows)),
            cv=PredefinedSplit(folds[0]),
            refit=False,
        )
        with warnings.catch_warnings():
            # A candidate that a small fold cannot carry, such as too many neighbours, just loses.
            warnings.simplefilter("ignore")
            return dict(search.fit(X, design.label).best_params_)


def class_scores(model: Pipeline, X: Any, classes: int) -> tuple[Codes, NDArray[np.float64]]:
    """Each row's predicted class, and rows x classes of probabilities or margins."""
    rows, estimator = model[:-1].transform(X), model[-1]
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
