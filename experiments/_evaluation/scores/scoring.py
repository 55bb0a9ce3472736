"""How each task's stored predictions are scored.

Apart from the tasks, because loading those with their models takes longer than a comparison.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from . import numeric, resampling
from .intervals import Estimate
from .predictions import Predictions


@dataclass(frozen=True)
class Scoring:
    metric: str
    title: str
    """The metric's name for people."""
    read_predictions: Callable[[pd.DataFrame], Any]
    corrected_best: Callable[[Sequence[Any]], Estimate]
    as_repeats: Callable[[Sequence[Any]], Any]
    section: str = ""
    """What sets its part of a comparison apart."""


SCORINGS = {
    "classify": Scoring(
        "balanced_accuracy",
        "balanced accuracy",
        Predictions.from_frame,
        resampling.corrected_best,
        resampling.pooled,
    ),
    "regress": Scoring(
        "r2",
        "R²",
        numeric.NumericPredictions.from_frame,
        numeric.corrected_best,
        numeric.NumericPredictions.joined,
        "continuous outcomes",
    ),
}
"""By the name of the task."""
