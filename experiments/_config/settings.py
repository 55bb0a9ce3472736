"""What a config asks for, as typed and frozen values."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from ...datasets import Dataset, Preprocessing
from ...features import FeatureSet
from .._evaluation.design import Validation
from .._reports.methods import Step
from .._tasks import Task, task_named
from .._workers import Compute
from .building import build_dataset, build_feature_sets, build_learner, construct
from .editing import Config


@dataclass(frozen=True)
class Logistics:
    """Where and how work is done and kept, which changes no result."""

    cache: Path
    compute: Compute
    experiment: str
    output: Path | None
    resume: bool
    reports: int
    trials: int
    storage: str


@dataclass(frozen=True, eq=False)
class Source:
    """A dataset that has not been opened yet."""

    dataset: Dataset
    skip_bad: bool
    key: str
    """Equal for sources that give the same cohort."""


@dataclass(frozen=True, eq=False)
class Settings:
    """Which features to get from which recordings. What to do with them is the task."""

    source: Source
    test_source: Source | None
    distinct_subjects: bool
    preprocessing: Preprocessing
    feature_sets: Mapping[str, FeatureSet]


def source_of(config: Config, key: str) -> Source:
    node = config[key]
    return Source(build_dataset(config, key), node["skip_bad"], json.dumps(node, default=str))


def task_of(config: Config) -> Task:
    """A task gets the settings that it has fields for, and no others."""
    validation = construct(Validation, config["cv"], "cv")
    offered: dict[str, Callable[[], Any]] = {
        "validation": lambda: validation,
        "learner": lambda: build_learner(config),
        "steps": lambda: {k: _step(config[k]) for k in ("selector", "model") if k in config},
        "seed": lambda: config["seed"],
        "permutations": lambda: config["permutations"],
        "positive": lambda: None if config["positive"] is None else str(config["positive"]),
        "confounds": lambda: tuple(config["confounds"]),
        "figures": lambda: tuple(config["figures"]),
    }
    kind = task_named(config["task"])
    return kind(**{field.name: offered[field.name]() for field in fields(kind)})


def _step(node: Config) -> Step:
    settings = {k: v for k, v in node.items() if k not in ("name", "grid") and k[0] != "_"}
    return Step(node["name"], settings)


def settings_of(config: Config) -> Settings:
    return Settings(
        source=source_of(config, "dataset"),
        test_source=source_of(config, "test_dataset") if "test_dataset" in config else None,
        distinct_subjects=config["cv"]["distinct_subjects"],
        preprocessing=construct(Preprocessing, config["preprocess"], "preprocess"),
        feature_sets=build_feature_sets(config),
    )
