"""Scores of pooled out-of-fold predictions."""

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from .._errors import unknown
from .design import Codes
from .predictions import Predictions

_CONTROLS = {"control", "controls", "healthy", "normal", "hc", "td", "rest", "baseline", "0", "no"}


def unit_weights(truth: Codes) -> NDArray[np.float64]:
    """Weights that sum to one and give each class that is present an equal share."""
    counts = np.bincount(truth)
    return 1 / (counts[truth] * np.count_nonzero(counts))


def balanced_accuracy(truth: Codes, predicted: Codes) -> float:
    """The mean recall of the classes; with repeats x units, also the mean of the repeats."""
    return float(np.mean((predicted == truth) @ unit_weights(truth)))


def positive_class(classes: tuple[str, ...], named: object) -> str | None:
    """The class that sensitivity refers to. With more than two, each takes its turn."""
    if named is not None:
        if str(named) not in classes:
            raise unknown("positive class", str(named), classes)
        return str(named)
    if len(classes) > 2:
        return None
    return classes[0] if classes[1].casefold() in _CONTROLS else classes[1]


def confusion(predictions: Predictions) -> NDArray[np.float64]:
    """true x predicted class: counts, averaged over the repeats."""
    counts = np.zeros((len(predictions.classes),) * 2)
    np.add.at(counts, (predictions.truth, predictions.predicted), 1)
    return counts / len(predictions.predicted)


def summarize(predictions: Predictions, positive: str | None) -> dict[str, float]:
    counts = confusion(predictions)
    hits, actual, called = np.diag(counts), counts.sum(axis=1), counts.sum(axis=0)
    others = counts.sum() - actual
    by_class = {
        "sensitivity": hits / actual,
        "specificity": 1 - (called - hits) / others,
        "f1": 2 * hits / (actual + called),
        "roc_auc": areas_under_roc(predictions),
    }
    chosen = slice(None) if positive is None else predictions.classes.index(positive)
    return {
        "balanced_accuracy": float(by_class["sensitivity"].mean()),
        "accuracy": float(hits.sum() / counts.sum()),
        "chance": predictions.chance,
    } | {name: float(np.mean(values[chosen])) for name, values in by_class.items()}


def areas_under_roc(predictions: Predictions) -> NDArray[np.float64]:
    """For each class against the rest, by the rank formula of Mann and Whitney."""
    member = np.eye(len(predictions.classes))[predictions.truth]
    inside = member.sum(axis=0)
    ranks = (rankdata(predictions.scores, axis=1) * member).sum(axis=1).mean(axis=0)
    return (ranks - inside * (inside + 1) / 2) / (inside * (len(member) - inside))


def by_fold(predictions: Predictions) -> dict[str, list[float]]:
    folds = [
        (predictions.truth[fold == number], predicted[fold == number])
        for fold, predicted in zip(predictions.fold, predictions.predicted, strict=True)
        for number in np.unique(fold)
    ]
    return {
        "fold_balanced_accuracy": [balanced_accuracy(*fold) for fold in folds],
        "fold_accuracy": [float(np.mean(truth == predicted)) for truth, predicted in folds],
    }
