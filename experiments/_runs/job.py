"""A configuration that has passed every check that can be made before long work."""

import json
import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from ...datasets import Preprocessing
from ...features import FeatureError
from .._config.building import build_dataset, build_feature_sets, construct
from .._config.editing import Config
from .._config.overrides import as_text
from .._config.request import Configuration
from .._errors import ExperimentError, StorageError, is_mistake, unknown
from .._evaluation.design import Design, Validation, split, untrainable
from .._evaluation.learner import Learner
from .._evaluation.metrics import positive_class
from .._hashing import key_of
from .._pipeline.cache import Cache
from .._pipeline.cohort import Cohort, open_cohort, with_test_set
from .._pipeline.extraction import Plan
from .._pipeline.workers import Workers

T = TypeVar("T")

# Where and how work is done and kept, which changes no result.
_LOGISTICS = ("cache", "compute", "config_dir", "models", "output", "sweep", "tune", "vars")
_MEMORY: dict[tuple[str, ...], Any] = {}
_MEMORY_SIZE = 16


def essentials(config: Config) -> Config:
    return {key: value for key, value in config.items() if key not in _LOGISTICS}


def run_name(config: Config, swept: Mapping[str, Any]) -> str:
    parts = [config["features"]["name"], config.get("model", {}).get("name", config["task"])]
    parts += [
        f"{key.rpartition('.')[2]}={as_text(value)}"
        for key, value in swept.items()
        if key not in ("dataset", "features", "model")
    ]
    return " ".join(parts)


@dataclass(frozen=True, eq=False)
class Job:
    config: Config
    swept: Mapping[str, Any]
    plan: Plan
    command: str
    """Differs between commands, so that nothing is remembered from one to the next."""

    @property
    def cohort(self) -> Cohort:
        return self.plan.cohort

    @property
    def classifies(self) -> bool:
        return self.config["task"] == "classify"

    @cached_property
    def key(self) -> str:
        """Equal for jobs that must give the same result, wherever their folder lies."""
        settings = essentials(self.config)
        for name in ("dataset", "test_dataset"):
            if name in settings:
                settings[name] = settings[name] | {"root": None, "participants": None}
        columns = self.cohort.index[self.config["confounds"]].to_numpy().tolist()
        return key_of(settings, self.plan.key, self.cohort.classes, columns)

    @cached_property
    def validation(self) -> Validation:
        return construct(Validation, self.config["cv"], "cv")

    @cached_property
    def learner(self) -> Learner:
        return Learner.from_config(self.config)

    @cached_property
    def design(self) -> Design:
        """One row for each recording."""
        index, test = self.cohort.index, self.cohort.test
        contents = [facts.content for facts in self.cohort.surveys.values()]
        held_out = 0 if test is None else len(test.index)
        return Design.of(self.cohort.classes, index["label"], index["subject"], contents, held_out)

    @cached_property
    def positive(self) -> str | None:
        return positive_class(self.cohort.classes, self.config["positive"])

    @cached_property
    def by_subject(self) -> Validation | None:
        """The run's own validation or, for a leaky one, its honest twin if there can be one."""
        if not self.validation.leaky:
            return self.validation
        folds, subjects = self.validation.folds, int(self.design.group.max()) + 1
        if subjects < 2:
            return None
        twin = replace(self.validation, by="subject", folds=folds and min(folds, subjects))
        folds_lack = untrainable(self.design, split(self.design, twin, self.config["seed"]))
        return None if folds_lack else twin

    def remember(self, what: str, key: object, compute: Callable[[], T]) -> T:
        """Share a result among the jobs of one command that this process runs."""
        slot = (self.command, what, key_of(key))
        found = _MEMORY.pop(slot) if slot in _MEMORY else compute()
        if what == "table":  # The one kind that can be large.
            for other in [other for other in _MEMORY if other[1] == what]:
                del _MEMORY[other]
        _MEMORY[slot] = found
        for oldest in list(_MEMORY)[:-_MEMORY_SIZE]:
            del _MEMORY[oldest]
        return found


@dataclass(frozen=True)
class Refusal:
    """A configuration of a sweep that cannot start, and why."""

    config: Config
    swept: Mapping[str, Any]
    error: Exception

    @property
    def key(self) -> str:
        return key_of(essentials(self.config))


class Planner:
    """Turns the configs of one command into jobs, opening each dataset once."""

    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._command = uuid.uuid4().hex
        self._known: dict[str, Any] = {}

    def _once(self, parts: object, compute: Callable[[], T]) -> T:
        key = json.dumps(parts, default=str)
        if key not in self._known:
            self._known[key] = compute()
        return self._known[key]

    def cohort(self, config: Config, key: str = "dataset") -> Cohort:
        cache, skip_bad = Cache(Path(config["cache"])), config[key]["skip_bad"]
        return self._once(
            config[key],
            lambda: open_cohort(build_dataset(config, key), cache, self._workers, skip_bad),
        )

    def plan(self, config: Config) -> Plan:
        keys = ("dataset", "test_dataset", "preprocess", "features", "cache")
        return self._once([config.get(key) for key in keys], lambda: self._plan(config))

    def _plan(self, config: Config) -> Plan:
        feature_sets = build_feature_sets(config)
        preprocessing = construct(Preprocessing, config["preprocess"], "preprocess")
        cohort = self.cohort(config)
        if "test_dataset" in config:
            test = self.cohort(config, "test_dataset")
            cohort = with_test_set(cohort, test, config["cv"]["distinct_subjects"])
        preprocessing = preprocessing.resolve(cohort.surveys)
        shapes = sorted({preprocessing.shape(facts) for facts in cohort.surveys.values()})
        for name, feature_set in feature_sets.items():
            try:
                for samples, sfreq in {shapes[0], shapes[-1]}:
                    feature_set.check(samples, sfreq, list(preprocessing.channels or ()))
            except FeatureError as error:
                raise FeatureError(f"features={name}: {error}") from None
        return Plan(cohort, preprocessing, feature_sets, Cache(Path(config["cache"])))

    def job(self, configuration: Configuration) -> Job:
        config = configuration.config
        construct(Validation, config["cv"], "cv")
        if config["task"] == "classify":
            Learner.from_config(config)  # Its mistakes show before any recording is read.
        job = Job(config, configuration.swept, self.plan(config), self._command)
        further = [name for name in job.cohort.index if name not in ("id", "label", "source")]
        for name in set(config["confounds"]) - set(further):
            raise unknown("column in confounds", name, further)
        if job.classifies:
            _check_classification(job)
        elif set(job.plan.feature_sets) != {"rbf_complexity"} or job.cohort.test:
            raise ExperimentError("task=forecast takes features=rbf_complexity and one dataset.")
        return job

    def job_or_refusal(self, configuration: Configuration) -> Job | Refusal:
        try:
            return self.job(configuration)
        except ValueError as error:
            if isinstance(error, StorageError) or not is_mistake(error):
                raise
            return Refusal(configuration.config, configuration.swept, error)


def _check_classification(job: Job) -> None:
    classes = job.cohort.classes
    if not classes:
        raise ExperimentError(
            f"The recordings of {job.cohort.name} have no labels. Put {{label}} in "
            "dataset.pattern, or name an index column with dataset.label."
        )
    if len(classes) < 2:
        raise ExperimentError(
            f"{job.cohort.name} has only the class {classes[0]!r}, and classifying needs two. "
            "Check dataset.pattern, dataset.classes and dataset.select."
        )
    positive_class(classes, job.config["positive"])
    if job.config["figures"]:
        from .._figures.studies import FIGURES

        for name in set(job.config["figures"]) - set(FIGURES):
            raise unknown("figure", name, FIGURES)
    if job.cohort.test:
        if job.validation.leaky or job.validation.repeats > 1:
            raise ExperimentError("test_dataset is the one split: drop cv.by and cv.repeats.")
    elif job.validation.by != "window":
        folds = split(job.design, job.validation, job.config["seed"])
        if lacking := untrainable(job.design, folds):
            raise ExperimentError(
                f"Class {lacking!r} has too few {job.validation.by}s: while they are tested, "
                "none is left to train on. Add some, or leave the class out with dataset.classes."
            )
