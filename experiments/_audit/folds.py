"""A stored run's folds, laid over another table of the same recordings."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from .._errors import ExperimentError
from .._evaluation.crossvalidation import Problem
from .._evaluation.design import NEVER_TESTED, Codes, codes_of
from .._extraction.cohort import Cohort
from .._extraction.table import FeatureTable


@dataclass(frozen=True, eq=False)
class Folds:
    assigned: Codes
    """repeats x rows of splits.csv"""
    recording: np.ndarray
    """The id of each row's recording."""
    start: np.ndarray | None = None
    """Where single windows were dealt out, the time of each."""

    @classmethod
    def stored(cls, splits: pd.DataFrame, cohort: Cohort, table: FeatureTable) -> Self:
        """From splits.csv as text, with the run's own table."""
        first = splits[splits["repeat"] == "0"]
        folds = [int(cell) if cell else NEVER_TESTED for cell in splits["fold"]]
        assigned, ids = np.reshape(folds, (-1, len(first))), first["recording"].to_numpy()
        if "window" not in first:
            return cls(assigned, ids)
        if not np.array_equal(ids, _ids(cohort, table)[table.recording]):
            raise ExperimentError(
                "This run's folds are of single windows, and the recordings now give other "
                "windows. Make a new run, and audit that."
            )
        return cls(assigned, ids, table.starts)

    def laid_over(self, problem: Problem, cohort: Cohort, table: FeatureTable) -> Problem:
        """Rows of a recording that the run did not use have no fold, and are left out."""
        ids, design = _ids(cohort, table), problem.design
        members = pd.Series(self.recording).groupby(self.recording).indices
        source = np.full(len(design.recording), -1)
        for code, rows in pd.Series(design.recording).groupby(design.recording).indices.items():
            if (own := members.get(ids[code])) is None:
                continue
            # Cleaning renumbers the windows that it leaves, but keeps their times.
            at = 0 if self.start is None else np.searchsorted(self.start[own], table.starts[rows])
            source[rows] = own[np.minimum(at, len(own) - 1)]
        kept = np.flatnonzero(source >= 0)
        splits = self.assigned[:, source[kept]]
        if not design.held_out.any():  # A fold that has lost all of its recordings leaves no gap.
            splits = np.array([codes_of(each) for each in splits])
        if len(kept) < len(source):
            problem = replace(problem, X=problem.X[kept], design=design.take(kept))
        return replace(problem, given_splits=splits)


def _ids(cohort: Cohort, table: FeatureTable) -> np.ndarray:
    return cohort.without(table.emptied).index["id"].to_numpy()
