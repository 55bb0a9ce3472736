"""Where a feature table comes from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ...features import FeatureSet
from .._errors import ExperimentError
from .._workers import Workers
from .cohort import Cohort
from .table import FeatureTable

if TYPE_CHECKING:
    from .extraction import Extraction


@dataclass(frozen=True, eq=False, kw_only=True)
class FeatureSource:
    """An `Extraction` computes it from signals, and a `ReadyMade` finds it in a file."""

    cohort: Cohort
    feature_sets: Mapping[str, FeatureSet] = field(default_factory=dict)
    columns: Sequence[str] = ()
    """Patterns for the columns to keep; with none, all are."""

    @property
    def key(self) -> str:
        """Equal for sources that give the same table."""
        raise NotImplementedError

    def table(self, workers: Workers) -> FeatureTable:
        raise NotImplementedError

    def sentences(self) -> list[str]:
        """How the features came about, for a methods section."""
        raise NotImplementedError

    def signals(self, purpose: str) -> "Extraction":
        """For what needs the recordings themselves."""
        raise ExperimentError(
            f"{purpose} needs signals, and {self.cohort.name} is a table of ready-made features."
        )
