"""Fit on the training side of each fold and predict the other side."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.pipeline import Pipeline

from .._errors import ExperimentError
from .design import Codes, Design, Validation, blocks_of, codes_of, split
from .learner import Learner, class_scores
from .metrics import balanced_accuracy
from .predictions import Predictions, vote
from .training import training_rows


@dataclass(frozen=True, eq=False)
class Fold:
    repeat: int
    number: int
    test: NDArray[np.bool_]
    model: Pipeline
    choices: dict[str, Any]


@dataclass(frozen=True, eq=False)
class CrossValidation:
    predictions: Predictions
    unit_rows: NDArray[np.intp]
    """For each unit of the predictions, its first row."""
    folds: list[Fold]
    row_score: float
    """Balanced accuracy over rows, before any vote."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Rows of features, whose they are, what learns from them and how it is tested."""

    X: NDArray[Any]
    design: Design
    learner: Learner
    validation: Validation
    seed: int = 0

    def splits(self) -> Codes:
        return split(self.design, self.validation, self.seed)

    def cross_validate(self) -> CrossValidation:
        design, splits = self.design, self.splits()
        predicted = np.zeros(splits.shape, dtype=np.intp)
        scores = np.zeros((*splits.shape, len(design.classes)))
        folds = []
        try:
            for fold in self._fit(splits):
                found = class_scores(fold.model, self.X[fold.test], len(design.classes))
                predicted[fold.repeat, fold.test], scores[fold.repeat, fold.test] = found
                folds.append(fold)
        except ExperimentError:
            raise
        except ValueError as error:
            name = type(self.learner.pipeline[-1]).__name__
            raise ExperimentError(f"{name} failed on a fold: {error}") from error

        rows = np.flatnonzero(design.tested)
        unit = codes_of(design.unit[rows])
        first = rows[np.unique(unit, return_index=True)[1]]
        votes = [vote(unit, p[rows], s[rows]) for p, s in zip(predicted, scores, strict=True)]
        predictions = Predictions(
            classes=design.classes,
            truth=design.label[first],
            group=codes_of(design.group[first]),
            fold=splits[:, first],
            predicted=np.array([winner for winner, _ in votes]),
            scores=np.array([means for _, means in votes]),
        )
        row_score = balanced_accuracy(design.label[rows], predicted[:, rows])
        return CrossValidation(predictions, first, folds, row_score)

    def _fit(self, splits: Codes) -> Iterator[Fold]:
        learner, block = self.learner.lean(self.X), blocks_of(self.design, self.validation)
        for repeat, assigned in enumerate(splits):
            training = training_rows(self.design.label, block, assigned, [self.seed, repeat])
            for number, train in enumerate(training):
                model, choices = learner.fit(self.X[train], self.design.take(train))
                yield Fold(repeat, number, assigned == number, model, choices)

    def score(self) -> float:
        predictions = self.cross_validate().predictions
        return balanced_accuracy(predictions.truth, predictions.predicted)

    def permuted_scores(self, numbers: range) -> list[float]:
        """The whole procedure, splitting and tuning included, on shuffled labels."""
        rngs = (np.random.default_rng([self.seed, number, 1]) for number in numbers)
        return [replace(self, design=self.design.shuffled(rng)).score() for rng in rngs]


def p_value(observed: float, permuted: list[float]) -> float:
    """The true labelling counts as one of the permutations, so the value is never 0."""
    return (1 + sum(score >= observed - 1e-12 for score in permuted)) / (1 + len(permuted))
