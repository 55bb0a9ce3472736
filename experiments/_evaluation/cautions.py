"""What a run's predictions show about how far its score can be trusted."""

import numpy as np

from .design import labels_by_block
from .scores.predictions import Predictions

ENOUGH_SUBJECTS = 5
"""Of each class. Guessing gets all of four right once in 16 tries, which is more than 5%."""
_HARMLESS = 0.03


def prediction_warnings(predictions: Predictions) -> list[str]:
    names = np.array(predictions.classes)
    subjects = labels_by_block(predictions.group, predictions.truth).sum(axis=0)
    warnings = [
        f"Never predicted: no one was classed as {name}, so the model is of no use for that "
        "class, whatever its accuracy. Try another model or other settings, or cv.tune=true."
        for name in np.delete(names, np.unique(predictions.predicted))
    ]
    counts = zip(names, subjects, strict=False)
    if few := [f"{name} has {count}" for name, count in counts if count < ENOUGH_SUBJECTS]:
        warnings.append(
            f"Too few subjects to conclude anything: {', '.join(few)}. With fewer than "
            f"{ENOUGH_SUBJECTS} in a class, getting every one of them right may be luck."
        )
    return warnings


def exposed_by_counts(predictions: Predictions) -> bool:
    """Whether these folds, trained on all other rows, could move the score by over 0.03.

    That is how runs were trained before `training_rows`. Class counts are the same for everyone
    in a fold, so the most that they can give a model is each fold's commonest class.
    """
    shares = np.zeros((len(predictions.fold), predictions.folds, len(predictions.classes)))
    for repeat, fold in zip(shares, predictions.fold, strict=True):
        np.add.at(repeat, (fold, predictions.truth), predictions.weights)
    reach = shares.max(axis=2).sum(axis=1).mean()
    return bool(predictions.folds > 1 and reach > predictions.chance + _HARMLESS)
