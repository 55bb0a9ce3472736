"""Fit on the training side of each fold and predict the other side."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from sklearn import config_context
from sklearn.pipeline import Pipeline

from .._errors import ExperimentError
from .._progress import progress
from .design import Codes, Design, Validation, blocks_of, codes_of, split
from .learner import Learner
from .scores.predictions import Predictions, shares_within, vote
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
    predictions: Any
    """`Predictions`, or the `NumericPredictions` of a regression."""
    unit_rows: NDArray[np.intp]
    """For each unit of the predictions, its first row."""
    folds: list[Fold]
    outputs: NDArray[np.float64]
    """repeats x rows x what the learner puts out."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Rows of features, whose they are, what learns from them and how it is tested."""

    pooling: ClassVar[str] = "majority"
    stratified: ClassVar[bool] = True

    X: NDArray[Any]
    design: Design
    learner: Learner
    validation: Validation
    seed: int = 0
    given_splits: Codes | None = None
    """repeats x rows: folds to use in place of the validation's own."""

    def splits(self) -> Codes:
        return self._split() if self.given_splits is None else self.given_splits

    def _split(self) -> Codes:
        return split(self.design, self.validation, self.seed)

    def cross_validate(self, watched: bool = False) -> CrossValidation:
        splits, folds, found = self.splits(), [], []
        fits = self._fit(splits)
        if watched:
            fits = progress(fits, "Cross-validating", len(splits) * (int(splits.max()) + 1))
        try:
            for fold in fits:
                folds.append(fold)
                found.append(
                    self.learner.outputs(fold.model, self.X[fold.test], self.design.classes)
                )
        except ExperimentError:
            raise
        except ValueError as error:
            name = type(self.learner.pipeline[-1]).__name__
            raise ExperimentError(f"{name} failed on a fold: {error}") from error
        outputs = np.zeros((*splits.shape, found[0].shape[1]))
        for fold, values in zip(folds, found, strict=True):
            outputs[fold.repeat, fold.test] = values
        return CrossValidation(self.pooled(outputs, splits), self._units()[2], folds, outputs)

    def _fit(self, splits: Codes) -> Iterator[Fold]:
        learner = self.learner.lean(self.X)
        for repeat, assigned in enumerate(splits):
            for number, train in enumerate(self._training(assigned, repeat)):
                if (test := assigned == number).any():
                    model, choices = learner.fit(self.X[train], self.design.take(train))
                    yield Fold(repeat, number, test, model, choices)

    def _training(self, assigned: Codes, repeat: int) -> list[Codes]:
        if (
            self.design.site is not None
        ):  # Scored within sites, where class counts give nothing away.
            return [np.flatnonzero(assigned != number) for number in range(assigned.max() + 1)]
        block = blocks_of(self.design, self.validation)
        return training_rows(self.design.label, block, assigned, [self.seed, repeat])

    def _units(self, unit: Codes | None = None) -> tuple[Codes, Codes, Codes]:
        """The rows that are tested, the unit of each, and each unit's first row."""
        rows = np.flatnonzero(self.design.tested)
        unit = self.design.unit if unit is None else unit
        _, first, member = np.unique(unit[rows], return_index=True, return_inverse=True)
        return rows, member, rows[first]

    def pooled(self, outputs: NDArray[np.float64], splits: Codes, unit: Codes | None = None) -> Any:
        """One prediction for each unit, by the vote of its rows."""
        design, (rows, member, first) = self.design, self._units(unit)
        votes = [vote(member, each[rows, 0].astype(np.intp), each[rows, 1:]) for each in outputs]
        truth, group, share = design.label[first], design.group[first], None
        if (
            design.site is not None
            and not (share := shares_within(design.site[first], truth)).any()
        ):
            group, share = (
                design.site[first],
                None,
            )  # The label is the site's: sites are the sample.
        return Predictions(
            classes=design.classes,
            truth=truth,
            group=codes_of(group),
            fold=splits[:, first],
            predicted=np.array([winner for winner, _ in votes]),
            scores=np.array([means for _, means in votes]),
            share=share,
        )

    def score(self) -> float:
        return float(self.cross_validate().predictions.score)

    def row_score(self, result: CrossValidation) -> float:
        """The score of single rows, before any vote."""
        return float(self.pooled(result.outputs, self.splits(), np.arange(len(self.X))).score)

    def shuffled(self, rng: np.random.Generator) -> Design:
        return self.design.shuffled(rng)

    def permuted_scores(self, numbers: range) -> list[float]:
        """The whole procedure, splitting and tuning included, on shuffled labels."""
        rngs = (np.random.default_rng([self.seed, number, 1]) for number in numbers)
        problems = (replace(self, design=self.shuffled(rng), given_splits=None) for rng in rngs)
        # The true labels have been through these checks, with the same table and settings.
        with config_context(assume_finite=True, skip_parameter_validation=True):
            return [problem.score() for problem in problems]


def batches(permutations: int) -> list[range]:
    """The numbers of the permutations, as many at a time as are worth sending to a worker."""
    return [range(permutations)[start : start + 10] for start in range(0, permutations, 10)]


def p_value(observed: float, permuted: list[float]) -> float:
    """The true labelling counts as one of the permutations, so the value is never 0."""
    return (1 + sum(score >= observed - 1e-12 for score in permuted)) / (1 + len(permuted))
