"""What the store knows of a run and of an experiment."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from .._errors import ExperimentError

FORMAT = 1
REVISION = 2
"""Of the methods: it rises when stored scores stop being comparable with new ones."""


class Point(NamedTuple):
    """One value of a metric."""

    key: str
    value: float
    timestamp: int
    step: int


class Input(NamedTuple):
    """The dataset that a run was evaluated on, in MLflow's terms."""

    name: str
    digest: str
    source: str
    profile: str


@dataclass(frozen=True)
class Experiment:
    id: str
    is_active: bool


@dataclass(frozen=True)
class StoredRun:
    id: str
    name: str
    experiment_id: str
    status: str
    artifact_uri: str
    params: Mapping[str, str]
    metrics: Mapping[str, float]
    tags: Mapping[str, str]
    started: int = 0
    """In milliseconds since 1970."""

    @property
    def revision(self) -> int:
        return int(self.tags.get("revision", 1))

    def require_readable(self) -> None:
        if "format_version" not in self.tags:
            raise ExperimentError(f"Run {self.id} was not made by phasebench.")
        if int(self.tags["format_version"]) > FORMAT:
            raise ExperimentError(f"Run {self.id} was made by a later phasebench. Upgrade to it.")
