"""Which measures and channels the models relied on, measured on the held-out folds."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special

from ...features import Column
from .crossvalidation import CrossValidation, Fold, Problem

_ROWS_TO_SPEND = 1000
_VALUES_FOR_THREADS = 500_000
_VALUES_TO_SPEND = 50_000_000
"""What goes through the models in all, unless one draw for the fewest groups takes more."""
_FEWEST_MEASURES = 64
_MOST_PAIRS = 200


def importance(
    problem: Problem, result: CrossValidation, columns: Sequence[Column], threads: int = 1
) -> pd.DataFrame:
    """The score lost when a group of columns is swapped for other subjects' values.

    The donors are training rows, since a fold may hold one subject and nobody to swap with.
    Measures that carry the same information cover for each other, and all seem unimportant.
    `low` and `high` are a 95% interval over the subjects, for these fitted models.
    """
    X, classes, tested = problem.X, problem.design.classes, int(problem.design.tested.sum())
    affordable = _VALUES_TO_SPEND // (tested * X.shape[1])
    groups = _groups(columns, affordable)
    folds = [fold for fold in result.folds if fold.repeat == 0]
    draws = int(np.clip(min(_ROWS_TO_SPEND // tested, affordable // len(groups)), 1, 10))
    rng = np.random.default_rng(problem.seed)
    donors = [
        [rng.choice(np.flatnonzero(~fold.test), draws * fold.test.sum()) for fold in folds]
        for _ in groups
    ]
    outputs = np.zeros((len(groups), draws, *result.outputs.shape[1:]))

    def scramble(number: int, fold: Fold) -> None:
        changes = [
            (swapped, X[np.ix_(given[number], swapped)])
            for swapped, given in zip(groups.values(), donors, strict=True)
        ]
        intact = np.tile(X[fold.test], (draws, 1))
        found = problem.learner.outputs_after(fold.model, intact, changes, classes)
        outputs[:, :, fold.test] = found.reshape(len(groups), draws, -1, found.shape[2])

    # Each fold has a model and rows of its own, and a large table's time goes into compiled code.
    pool = Parallel(threads if X.size > _VALUES_FOR_THREADS else 1, require="sharedmem")
    pool(delayed(scramble)(number, fold) for number, fold in enumerate(folds))

    splits = problem.splits()[:1]
    before, table = problem.pooled(result.outputs[:1], splits), []
    for (kind, name), damaged in zip(groups, outputs, strict=True):
        after = problem.pooled(damaged, splits.repeat(draws, axis=0))
        lost = before.credit[0] - after.credit.mean(axis=0)
        loss = lost @ before.weights
        parts = np.bincount(before.group, (lost - loss) * before.weights)
        freedom = max(len(parts) - 1, 1)
        half = special.stdtrit(freedom, 0.975) * np.sqrt(parts @ parts * len(parts) / freedom)
        table.append((kind, name, loss, loss - half, loss + half))
    frame = pd.DataFrame(table, columns=["kind", "name", "loss", "low", "high"])
    frame = frame.sort_values("loss", ascending=False, kind="stable")
    order = {"measure": 0, "channel": 1, "pair": 2}
    return frame.sort_values("kind", key=lambda k: k.map(order), kind="stable", ignore_index=True)


def _groups(columns: Sequence[Column], affordable: int) -> dict[tuple[str, str], list[int]]:
    """A column of a pair belongs to the pair, and to both of its channels.

    Each group costs a pass over the whole table, so a wide table must not have many of them.
    """
    measures, channels, pairs = defaultdict(list), defaultdict(list), defaultdict(list)
    for position, column in enumerate(columns):
        measures[column.measure].append(position)
        for channel in dict.fromkeys(column.channels):
            channels["channel", channel].append(position)
        if len(column.channels) == 2:
            pairs["pair", "~".join(column.channels)].append(position)
    # Neighbours are joined without a look at the data, which would flatter those picked.
    names, size = list(measures), -(-len(measures) // max(_FEWEST_MEASURES, affordable))
    groups = {}
    for part in (names[start : start + size] for start in range(0, len(names), size)):
        name = part[0] if len(part) == 1 else f"{part[0]} to {part[-1]}"
        groups["measure", name] = [position for each in part for position in measures[each]]
    groups |= channels if len(channels) > 1 else {}
    return groups | (pairs if 1 < len(pairs) <= _MOST_PAIRS else {})
