"""Out-of-fold predictions, one for each unit, and the table that stores them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..design import Codes, codes_of


def vote(unit: Codes, predicted: Codes, scores: NDArray[np.float64]) -> tuple[Codes, NDArray]:
    """Each unit's most frequent prediction, ties going to the higher score, and its mean scores."""
    count, classes = unit.max() + 1, scores.shape[1]
    votes = np.bincount(unit * classes + predicted, minlength=count * classes).reshape(count, -1)
    totals = np.column_stack([np.bincount(unit, each) for each in scores.T])
    means = totals / votes.sum(axis=1, keepdims=True)
    leading = votes == votes.max(axis=1, keepdims=True)
    return np.where(leading, means, -np.inf).argmax(axis=1), means


def shares_within(site: Codes, truth: Codes) -> NDArray[np.float64]:
    """Weights under which the site says nothing about the class.

    Otherwise a model that calls everyone at a site the same would score wherever that happens to
    be the site's larger class. A site that lacks a class does not count.
    """
    counts = np.zeros((site.max() + 1, truth.max() + 1))
    np.add.at(counts, (site, truth), 1)
    with np.errstate(divide="ignore"):
        size = 1 / np.mean(1 / counts, axis=1)
    return size[site] / counts[site, truth]


@dataclass(frozen=True, eq=False)
class Predictions:
    classes: tuple[str, ...]
    truth: Codes
    """For each unit."""
    group: Codes
    """For each unit, the independent subject that it belongs to."""
    fold: Codes
    """repeats x units"""
    predicted: Codes
    """repeats x units"""
    scores: NDArray[np.float64]
    """repeats x units x classes"""
    share: NDArray[np.float64] | None = None
    """For each unit, how much it counts within its class; None where all count alike."""

    @cached_property
    def weights(self) -> NDArray[np.float64]:
        """They sum to one, and give each class that is present an equal part."""
        share = np.ones(len(self.truth)) if self.share is None else self.share
        totals = np.bincount(self.truth, share)
        return share / (totals[self.truth] * np.count_nonzero(totals))

    @property
    def credit(self) -> NDArray[np.float64]:
        """repeats x units: what each adds to the score, which is their weighted mean."""
        return (self.predicted == self.truth).astype(np.float64)

    @property
    def score(self) -> float:
        """The balanced accuracy."""
        share = np.ones(len(self.truth)) if self.share is None else self.share
        hits, totals = np.bincount(self.truth, share * self.correct), np.bincount(self.truth, share)
        return float(np.mean(hits[totals > 0] / totals[totals > 0]))

    def take(self, units: NDArray[np.bool_]) -> Self:
        repeated = {name: getattr(self, name)[:, units] for name in ("fold", "predicted", "scores")}
        group = codes_of(self.group[units])
        return replace(self, truth=self.truth[units], group=group, share=None, **repeated)

    @property
    def correct(self) -> NDArray[np.float64]:
        """For each unit, the share of the repeats that got it right."""
        return (self.predicted == self.truth).mean(axis=0)

    @property
    def folds(self) -> int:
        return int(self.fold.max()) + 1

    @property
    def chance(self) -> float:
        return 1 / len(self.classes)

    def frame(self, subjects: NDArray, units: NDArray) -> pd.DataFrame:
        repeats, count = self.predicted.shape
        names = np.array(self.classes, dtype=object)
        scores = self.scores.reshape(repeats * count, -1)
        return pd.DataFrame(
            {
                "repeat": np.repeat(np.arange(repeats), count),
                "fold": self.fold.ravel(),
                "unit": np.tile(units, repeats),
                "subject": np.tile(subjects, repeats),
                "group": np.tile(self.group, repeats),
                "label": np.tile(names[self.truth], repeats),
                "prediction": names[self.predicted.ravel()],
            }
            | {f"score.{name}": scores[:, code] for code, name in enumerate(self.classes)}
            | ({} if self.share is None else {"weight": np.tile(self.share, repeats)})
        )

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> Self:
        """The reverse of `frame`, also where every cell is text."""
        # As plain arrays: a comparison reads thousands, and pandas is slow to hand out a column.
        cells = dict(zip(frame.columns.tolist(), frame.to_numpy(dtype=object).T, strict=True))
        columns = [column for column in cells if column.startswith("score.")]
        classes = tuple(column.removeprefix("score.") for column in columns)
        codes = {name: code for code, name in enumerate(classes)}
        shape = (int(cells["repeat"][-1]) + 1, -1)

        def coded(column: str) -> Codes:
            return np.array([codes.get(name, -1) for name in cells[column]], np.intp).reshape(shape)

        scores = np.column_stack([cells[column].astype(float) for column in columns])
        return cls(
            classes=classes,
            truth=coded("label")[0],
            group=codes_of(cells["group"].astype(int).reshape(shape)[0]),
            fold=cells["fold"].astype(int).reshape(shape),
            predicted=coded("prediction"),
            scores=scores.reshape(*shape, len(classes)),
            share=cells["weight"].astype(float).reshape(shape)[0] if "weight" in cells else None,
        )
