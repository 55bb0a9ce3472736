"""Intervals, and the correction for having picked a winner, by resampling subjects."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from .design import labels_by_block, strata_of
from .metrics import balanced_accuracy
from .predictions import Predictions

RESAMPLES = 2000


@dataclass(frozen=True)
class Estimate:
    """A balanced accuracy with its 95% interval."""

    score: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.score:.2f} ({self.low:.2f}-{self.high:.2f})"


def _draws(predictions: Predictions) -> NDArray[np.int64]:
    """resamples x subjects: how often each is drawn, among those with the same labels."""
    return _draws_within(tuple(strata_of(predictions.group, predictions.truth)))


@lru_cache(maxsize=2)
def _draws_within(codes: tuple[int, ...]) -> NDArray[np.int64]:
    strata = np.array(codes)
    rng = np.random.default_rng(0)
    drawn = np.empty((RESAMPLES, len(strata)), dtype=np.int64)
    for stratum in range(strata.max() + 1):
        members = np.flatnonzero(strata == stratum)
        size = len(members)
        picks = rng.integers(size, size=(RESAMPLES, size)) + size * np.arange(RESAMPLES)[:, None]
        drawn[:, members] = np.bincount(picks.ravel(), minlength=picks.size).reshape(picks.shape)
    return drawn


def _scores(predictions: Predictions, weights: NDArray, correct: NDArray) -> NDArray[np.float64]:
    """resamples x runs of balanced accuracy, given weights of subjects and units x runs of hits."""
    recalls = []
    for code in range(len(predictions.classes)):
        members = predictions.truth == code
        weight = weights[:, predictions.group[members]].astype(np.float64)
        with np.errstate(invalid="ignore"):  # No subject of this class was left out: NaN.
            recalls.append(weight @ correct[members] / weight.sum(axis=1, keepdims=True))
    return np.mean(recalls, axis=0)


def estimate(predictions: Predictions) -> Estimate:
    score = balanced_accuracy(predictions.truth, predictions.predicted)
    resampled = _scores(predictions, _draws(predictions), predictions.correct[:, None])
    return _interval(predictions, score, float(resampled.var()))


def _dependence(predictions: Predictions) -> float:
    """The variance of a cross-validated score over that which resampling its predictions shows.

    Each subject has helped to train the model that judged the others. For a linear classifier
    with nothing to find, that adds 2/pi of the variance, times the share of the subjects that a
    training fold holds.
    """
    return 1 + 2 / np.pi * (1 - 1 / predictions.folds)


def _interval(predictions: Predictions, score: float, variance: float) -> Estimate:
    """Wilson's interval, at the sample size that the variance between resamples implies.

    Percentiles of the resamples would be too narrow in three ways. They shrink to a point at a
    perfect score. They ignore that few subjects give a poor estimate of the variance. And they
    take the predictions for independent.
    """
    classes, subjects = len(predictions.classes), int(predictions.group.max()) + 1
    freedom = max(subjects - int(strata_of(predictions.group, predictions.truth).max()) - 1, 1)
    variance *= subjects / freedom
    if variance > 1e-12:
        independent = classes**2 / np.sum(1 / np.bincount(predictions.truth))
        size = min(score * (1 - score) / variance, independent)
    else:
        members = labels_by_block(predictions.group, predictions.truth).sum(axis=0)
        size = min(classes**2 / np.sum(1 / members), subjects)
    size /= _dependence(predictions)
    spread = stats.t.ppf(0.975, freedom) ** 2 / size
    centre = (score + spread / 2) / (1 + spread)
    half = np.sqrt(max(spread * score * (1 - score), 0) + spread**2 / 4) / (1 + spread)
    return Estimate(score, max(float(centre - half), 0.0), min(float(centre + half), 1.0))


def corrected_best(runs: Sequence[Predictions]) -> Estimate:
    """What the best of these runs is worth, given that it was picked for being the best.

    This is the bootstrap bias correction of Tsamardinos, Greasidou and Borboudakis (2018): pick
    the winner on a resample of the subjects, and score it on those that were not drawn. The runs
    must share their data and splits. A winner's luck grows with the standard deviation of the
    scores, which resampling understates, so the luck that it finds is scaled up to match.
    """
    first = runs[0]
    if len(runs) == 1:
        return estimate(first)
    correct = np.column_stack([run.correct for run in runs])
    drawn = _draws(first)
    inside = _scores(first, drawn, correct)
    winners = inside >= inside.max(axis=1, keepdims=True) - 1e-12
    outside = (_scores(first, drawn == 0, correct) * winners).sum(axis=1) / winners.sum(axis=1)
    if np.isnan(outside).all():
        return Estimate(np.nan, np.nan, np.nan)
    best = max(runs, key=lambda run: balanced_accuracy(run.truth, run.predicted))
    picked = balanced_accuracy(best.truth, best.predicted)
    luck = max(picked - float(np.nanmean(outside)), 0) * _dependence(first) ** 0.5
    score = max(picked - luck, 0.0)
    return _interval(first, score, float(inside[:, runs.index(best)].var()))
