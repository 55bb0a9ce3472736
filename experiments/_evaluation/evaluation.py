"""Everything that is measured in a labelled run."""

from dataclasses import dataclass

import pandas as pd

from .crossvalidation import CrossValidation, Problem
from .scores.resampling import Estimate
from .variables.confounds import Confound


@dataclass(frozen=True, eq=False)
class Evaluation:
    problem: Problem
    result: CrossValidation
    estimate: Estimate
    metrics: dict[str, float]
    confounds: dict[str, Confound]
    means: pd.DataFrame
    """Mean features, indexed by (subject, label)."""
    statistics: pd.DataFrame
    sites: pd.DataFrame | None
    """The score of each value of `cv.across`."""
    warnings: list[str]

    @property
    def confounded_by(self) -> list[str]:
        return [name for name, found in self.confounds.items() if found.flagged]
