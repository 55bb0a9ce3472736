"""Cross-validation of a continuous outcome. A design's classes are then its values, as text."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.pipeline import Pipeline

from .crossvalidation import Problem
from .design import Codes, Design, Validation, codes_of, split
from .learner import Learner
from .scores.numeric import NumericPredictions, Values
from .steps import fit_steps, transformed


def outcome_of(design: Design) -> Values:
    return np.array(design.classes, dtype=np.float64)[design.label]


def _unstratified(design: Design) -> Design:
    return replace(design, label=np.zeros_like(design.label))


class _OnStandardOutcome(Pipeline):
    """Fitted to the outcome in SDs, so that a model's settings do not depend on its unit."""

    centre: float
    spread: float


@dataclass(frozen=True)
class Regressor(Learner):
    @classmethod
    def like(cls, learner: Learner) -> Self:
        return cls(learner.pipeline, learner.grid, learner.inner_folds, learner.seed)

    def fit_with(self, choices: Mapping[str, Any], X: Any, design: Design) -> Pipeline:
        outcome = outcome_of(design)
        centre, spread = outcome.mean(), outcome.std() or 1.0
        standard: Any = (outcome - centre) / spread
        model = _OnStandardOutcome(fit_steps(self.pipeline, choices, X, standard, None).steps)
        model.centre, model.spread = centre, spread
        return model

    def outputs(self, model: Any, X: Any, classes: Sequence[str]) -> Values:
        standard = np.reshape(model[-1].predict(transformed(model, X)), (-1, 1))
        return model.centre + model.spread * standard

    def _inner_folds(self, design: Design, validation: Validation) -> tuple[Codes, list[Codes]]:
        (folds,) = split(_unstratified(design), validation, self.seed)
        return folds, [np.flatnonzero(folds != number) for number in range(folds.max() + 1)]

    def _inner_score(self, design: Design, outputs: Values) -> float:
        return -float(np.square(outputs[:, 0] - outcome_of(design)).mean())


@dataclass(frozen=True, eq=False)
class Regression(Problem):
    pooling = "mean"
    stratified = False

    def _split(self) -> Codes:
        return split(_unstratified(self.design), self.validation, self.seed)

    def _training(self, assigned: Codes, repeat: int) -> list[Codes]:
        return [np.flatnonzero(assigned != number) for number in range(assigned.max() + 1)]

    def pooled(self, outputs: Values, splits: Codes, unit: Codes | None = None) -> Any:
        """A unit's prediction is the mean of its rows'."""
        design, outcome = self.design, outcome_of(self.design)
        rows, member, first = self._units(unit)
        sums = [np.bincount(member, each[rows, 0]) for each in outputs]
        truth, fold, group = outcome[first], splits[:, first], design.group[first]
        # The best that can be done without features: the mean of the units that were trained on.
        everyone = np.unique(design.unit, return_index=True)[1]
        baseline = np.empty(fold.shape)
        for means, own, assigned in zip(baseline, fold, splits[:, everyone], strict=True):
            for number in np.unique(own):
                others = everyone[assigned != number]
                means[own == number] = outcome[others if len(others) else everyone].mean()
        if design.site is not None:
            own_mean = (np.bincount(fold[0], truth) / np.bincount(fold[0]))[fold]
            if np.allclose(own_mean, truth):  # The outcome is the site's, so sites are the sample.
                group = design.site[first]
            else:
                baseline = own_mean
        predicted = np.array(sums) / np.bincount(member)
        return NumericPredictions(truth, codes_of(group), fold, predicted, baseline)

    def shuffled(self, rng: np.random.Generator) -> Design:
        """Subjects with equally many recordings swap outcomes, and each mixes their own."""
        design = self.design
        _, first, spread = np.unique(design.recording, return_index=True, return_inverse=True)
        label, alike = design.label[first], defaultdict(list)
        for (side, _), rows in _members(design.side[first], design.group[first]).items():
            # Those with one outcome keep one, or they would no longer get one prediction.
            alike[side, len(rows) * (np.ptp(label[rows]) > 0)].append(rows)
        new = label.copy()
        for (_, size), subjects in alike.items():
            for rows, donor in zip(subjects, rng.permutation(len(subjects)), strict=True):
                theirs = label[subjects[donor]]
                new[rows] = rng.permutation(theirs) if size else theirs[0]
        return replace(design, label=new[spread])


def _members(side: Codes, group: Codes) -> dict[tuple[int, int], NDArray[np.intp]]:
    found = defaultdict(list)
    for row, key in enumerate(zip(side.tolist(), group.tolist(), strict=True)):
        found[key].append(row)
    return {key: np.array(rows) for key, rows in found.items()}
