"""Which measures and channels the models relied on, measured on the held-out folds."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .crossvalidation import CrossValidation, Problem
from .design import codes_of
from .learner import class_scores
from .metrics import balanced_accuracy
from .predictions import vote

_ROWS_TO_SPEND = 1000


def importance(problem: Problem, result: CrossValidation, columns: Sequence[str]) -> pd.DataFrame:
    """The balanced accuracy lost when a group of columns is swapped for other subjects' values.

    The donors are training rows, since a fold may hold one subject and nobody to swap with.
    Measures that carry the same information cover for each other, and all seem unimportant.
    """
    design, classes = problem.design, len(problem.design.classes)
    rows = np.flatnonzero(design.tested)
    unit, truth = codes_of(design.unit[rows]), result.predictions.truth
    intact = balanced_accuracy(truth, result.predictions.predicted[0])
    draws = int(np.clip(_ROWS_TO_SPEND // len(rows), 1, 10))
    rng = np.random.default_rng(problem.seed)
    table = []
    for (kind, name), positions in _groups(columns).items():
        predicted = np.zeros((draws, len(problem.X)), dtype=np.intp)
        scores = np.zeros((draws, len(problem.X), classes))
        for fold in (fold for fold in result.folds if fold.repeat == 0):
            damaged = np.tile(problem.X[fold.test], (draws, 1))
            donors = rng.choice(np.flatnonzero(~fold.test), len(damaged))
            damaged[:, positions] = problem.X[:, positions][donors]
            winners, margins = class_scores(fold.model, damaged, classes)
            predicted[:, fold.test] = winners.reshape(draws, -1)
            scores[:, fold.test] = margins.reshape(draws, -1, classes)
        votes = [vote(unit, p[rows], s[rows])[0] for p, s in zip(predicted, scores, strict=True)]
        table.append((kind, name, intact - balanced_accuracy(truth, np.array(votes))))
    frame = pd.DataFrame(table, columns=["kind", "name", "loss"])
    return frame.sort_values(["kind", "loss"], ascending=False, ignore_index=True)


def _groups(columns: Sequence[str]) -> dict[tuple[str, str], list[int]]:
    """Columns are named set.measure.channel, or set.measure."""
    measures, channels = defaultdict(list), defaultdict(list)
    for position, column in enumerate(columns):
        feature_set, measure, *channel = column.split(".", 2)
        measures["measure", f"{feature_set}.{measure}"].append(position)
        if channel:
            channels["channel", channel[0]].append(position)
    return measures | (channels if len(channels) > 1 else {})
