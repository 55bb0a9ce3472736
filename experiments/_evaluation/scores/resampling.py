"""Balanced accuracy with its interval, and the correction for having picked a winner."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .intervals import Estimate, Values, dependence, draws, interval, resampled_mean
from .predictions import Predictions

__all__ = ["Estimate", "corrected_best", "estimate", "pooled"]


def _scores(predictions: Predictions, weights: NDArray, correct: Values) -> Values:
    """resamples x runs of balanced accuracy, given weights of subjects and units x runs of hits."""
    members = (predictions.truth == code for code in range(len(predictions.classes)))
    return np.mean([resampled_mean(predictions, weights, correct, each) for each in members], 0)


def estimate(predictions: Predictions) -> Estimate:
    score = predictions.score
    resampled = _scores(predictions, draws(predictions), predictions.correct[:, None])
    return _interval(predictions, score, float(resampled.var()))


def _interval(predictions: Predictions, score: float, variance: float) -> Estimate:
    return interval(predictions, score, variance, predictions.weights, dependence(predictions))


def pooled(runs: Sequence[Predictions]) -> Predictions:
    """Runs that differ only in their seed, as the repeats of one run."""
    first = runs[0]
    for run in runs:
        same = np.array_equal(run.truth, first.truth) and np.array_equal(run.group, first.group)
        if not same or (run.classes, run.folds) != (first.classes, first.folds):
            raise ValueError("Only runs with the same subjects, labels and folds can be pooled.")
    return replace(
        first,
        fold=np.concatenate([run.fold for run in runs]),
        predicted=np.concatenate([run.predicted for run in runs]),
        scores=np.concatenate([run.scores for run in runs]),
    )


def corrected_best(runs: Sequence[Predictions]) -> Estimate:
    """What the best of these runs is worth, given that it was picked for being the best.

    This is the bootstrap bias correction of Tsamardinos, Greasidou and Borboudakis (2018): pick
    the winner on a resample of the subjects, and score it on those that were not drawn. The runs
    must share their subjects. A winner's luck grows with the standard deviation of the scores,
    which resampling understates, so the luck that it finds is scaled up to match.

    The interval starts at their percentile, or at Wilson's bound where that is lower, as it is
    near a perfect score. It ends where the winner's own does: a winner that is truly the best
    owes nothing to luck, and the correction cannot tell whether it is.
    """
    first = runs[0]
    if len(runs) == 1:
        return estimate(first)
    correct = np.column_stack([run.correct for run in runs])
    drawn = draws(first)
    inside = _scores(first, drawn, correct)
    winners = inside >= inside.max(axis=1, keepdims=True) - 1e-12
    outside = (_scores(first, drawn == 0, correct) * winners).sum(axis=1) / winners.sum(axis=1)
    if np.isnan(outside).all():
        return Estimate(np.nan, np.nan, np.nan)
    best = max(runs, key=lambda run: run.score)
    picked = estimate(best)
    luck = max(picked.score - float(np.nanmean(outside)), 0) * dependence(first) ** 0.5
    score = max(picked.score - luck, 0.0)
    low = _interval(first, score, float(inside[:, runs.index(best)].var())).low
    return Estimate(score, min(low, float(np.nanpercentile(outside, 2.5))), picked.high)
