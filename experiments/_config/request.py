"""One command's overrides, expanded into the configurations that they ask for."""

import copy
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from .._errors import ExperimentError, missing_extra
from .._hashing import key_of
from .._progress import progress
from .._tasks import task_named
from .._text import as_text
from .._workers import Launcher
from .configuration import Configuration
from .editing import OBJECT, Config, as_names, assign, finish, is_table, root_defaults, tidy
from .launcher import launch
from .library import GROUPS, Library
from .objects import Given
from .overrides import Override, parse

MAX_CONFIGURATIONS = 100_000
_LAUNCHERS = {
    "hydra/launcher=joblib": "hydra_plugins.hydra_joblib_launcher",
    "hydra/launcher=submitit": "hydra_plugins.hydra_submitit_launcher",
}


class Request:
    """Hydra composes the groups. Values are set here, which makes large sweeps quick to expand."""

    def __init__(
        self,
        words: Iterable[str],
        multirun: bool = False,
        config_dir: str | Path | None = None,
        given: Given | None = None,
    ) -> None:
        self.library, self.given = Library(config_dir), given or Given()
        self.words = [*self.given.words, *words]
        for word in (word for word in self.words if not isinstance(word, str)):
            raise ExperimentError(
                f"An override is text such as 'seed=1', got {type(word).__name__}. "
                "Give objects by keyword: dataset=..., features=..., model=..."
            )
        self._for_hydra = [w for w in self.words if w.lstrip("+~").startswith(("hydra.", "hydra/"))]
        self.overrides = [parse(w, multirun) for w in self.words if w not in self._for_hydra]
        for launcher, package in _LAUNCHERS.items():
            if any(word.startswith(launcher) for word in self.words) and not _installed(package):
                raise missing_extra(launcher, "launchers")
        for key in filter(self.typed, self.given.keys):
            raise ExperimentError(f"{key} is given twice: as an object, and as {key}=NAME.")
        self._composed: dict[tuple[str, ...], Config] = {}
        firsts = {o.key: o.values[0] for o in self.overrides if _is_group(o.key) and o.values}
        self.master: DictConfig = self.library.compose([*self._choices(firsts), *self._for_hydra])
        self.is_sweep = multirun or self.master.hydra.mode == RunMode.MULTIRUN

    @property
    def launcher(self) -> Launcher | None:
        if self.master.hydra.runtime.choices["hydra/launcher"] == "basic":
            return None
        return partial(launch, self.library, self.master)

    def typed(self, key: str) -> bool:
        """Whether the command line sets this key or group itself."""
        return any(_same_key(override.key, key) for override in self.overrides)

    def value(self, key: str) -> Any:
        """A top-level value: the first one typed, or else the config's."""
        typed = [o.values[0] for o in self.overrides if o.key == key and o.values]
        return typed[-1] if typed else self.master.get(key)

    def names(self, group: str) -> list[str]:
        """The configs of a group that the command line names."""
        return as_names(self.value(group)) if self.typed(group) else []

    def configurations(self) -> list[Configuration]:
        """Every combination of the swept values, once for each model."""
        overrides = [*self._shipped_sweep(), *self.overrides]
        for override in overrides:
            if not override.values:
                raise ExperimentError(
                    f"{override.key}: an interval is for `phasebench tune`. Use range(a,b,step)."
                )
            if override.varies and not self.is_sweep:
                raise ExperimentError(
                    f"{override.key} has several values. Add -m to sweep them, or write a list "
                    f"as {override.key}={as_text(override.values)}."
                )
        if (count := _count(overrides)) > MAX_CONFIGURATIONS:
            raise ExperimentError(
                f"This sweep has {count:,} configurations; the limit is {MAX_CONFIGURATIONS:,}. "
                "Split it, or search the space with `phasebench tune`."
            )
        return self._expand(overrides, each_model=True)

    def single(self, values: Mapping[str, Any] | None = None) -> Configuration:
        """The one configuration of a command that does not sweep, with some further values set."""
        values = values or {}
        fixed = [override for override in self.overrides if override.key not in values]
        for override in fixed:
            if override.varies:
                raise ExperimentError(
                    f"{override.key} takes one value here. A list is {as_text(override.values)}."
                )
        fixed += [Override("", key, (value,)) for key, value in values.items()]
        if len(self.given.models) > 1:
            raise ExperimentError("model takes one estimator here.")
        return self._expand(fixed, each_model=False)[0]

    def _shipped_sweep(self) -> list[Override]:
        """An experiment's own sweep, but for what the command line has replaced."""
        params = self.master.hydra.sweeper.get("params") if self.is_sweep else None
        return [
            parse(f"{key}={text}", sweeps=True)
            for key, text in (params or {}).items()
            if not self.typed(key) and not self._replaced(key)
        ]

    def _replaced(self, key: str) -> bool:
        group = key.partition(".")[0]
        return self.typed(group) and OmegaConf.select(self.master, key.rpartition(".")[0]) is None

    def _expand(self, overrides: Sequence[Override], each_model: bool) -> list[Configuration]:
        found: dict[str, Configuration] = {}
        misfits: dict[str, ExperimentError] = {}
        fitted: set[str] = set()
        combinations = itertools.product(*(override.values for override in overrides))
        for values in progress(combinations, "Composing", _count(overrides)):
            settings = list(zip(overrides, values, strict=True))
            groups = {o.key: value for o, value in settings if _is_group(o.key)}
            typed = {o.key: value for o, value in settings if not _is_group(o.key)}
            models = list(self.given.models) or (self._models(groups, typed) if each_model else [])
            for model in models or [""]:
                config = self._with_model(groups, model, typed.get("task"))
                swept = {}
                for override, value in settings:
                    try:
                        if not _is_group(override.key):
                            assign(config, override.key, value, override.prefix)
                    except ExperimentError as error:
                        # model.C is meant for the SVMs of a sweep, but must fit at least one.
                        if not override.key.startswith(("model.", "features.", "selector.")):
                            raise
                        misfits.setdefault(override.key, error)
                        continue
                    fitted.add(override.key)
                    if override.varies:
                        swept[override.key] = value
                if len(models) > 1:
                    swept["model"] = model
                self._check_effect(config, settings)
                config = finish(config)
                config["config_dir"] = self.library.folder and str(self.library.folder)
                objects = {"objects": self.given.objects}
                found.setdefault(key_of(config), Configuration(config | objects, swept))
        for key in misfits.keys() - fitted:
            raise misfits[key]
        return list(found.values())

    def _check_effect(self, config: Config, settings: Sequence[tuple[Override, Any]]) -> None:
        keys = [*(override.key for override, _ in settings), *self.given.keys]
        if is_table(config["dataset"]):
            for key in (key for key in keys if key.partition(".")[0] in ("features", "preprocess")):
                raise ExperimentError(
                    f"{key} does not apply to a table of ready-made features. To use some of its "
                    "columns, add columns=[...]."
                )
        if OBJECT in config["dataset"]:
            free = [f"dataset.{name}" for name in ("name", *root_defaults()["dataset"])]
            for key in (key for key in keys if key.startswith("dataset.")):
                if not any(f"{key}.".startswith(f"{name}.") for name in free):
                    raise ExperimentError(f"{key} is fixed by the Dataset object. Change it there.")

    def _models(self, groups: Config, typed: Config) -> list[str]:
        """The baselines to run, where no model is chosen."""
        config = self._compose(groups) | typed
        baselines = task_named(config["task"]).baselines
        if not baselines or "_target_" in config.get("model", {}):
            return []
        chosen = "models" in typed or config["models"] != root_defaults()["models"]
        return as_names(config["models"]) if chosen else list(baselines)

    def _with_model(self, groups: Config, model: str, task: object) -> Config:
        if self.given.models:
            return self._compose(groups) | {"model": copy.deepcopy(self.given.models[model])}
        config = self._compose(groups | ({"model": model} if model else {}))
        if "model" in config:
            task = task_named(task or config["task"]).name
            config["model"] = self.library.model_for(task, config["model"])
        return config

    def _compose(self, groups: Config) -> Config:
        choices = tuple(self._choices(groups))
        if choices not in self._composed:
            composed = self.library.compose(choices)
            keys = [str(key) for key in composed if key != "hydra"]
            config: Any = OmegaConf.to_container(OmegaConf.masked_copy(composed, keys))
            if self.given.features:
                config["features"] = dict(self.given.features)
            tidy(config, set(self.library.options("features")))
            for key, choice in composed.hydra.runtime.choices.items():
                group = key.rpartition("@")[2]
                if choice and group in ("dataset", "test_dataset", "model", "selector"):
                    config[group]["name"] = config[group].get("name") or choice
            config["dataset"] = self.given.dataset or config["dataset"]
            self._composed[choices] = config
        return copy.deepcopy(self._composed[choices])

    def _choices(self, groups: Config) -> list[str]:
        choices = []
        for key, value in groups.items():
            group = "dataset" if key == "test_dataset" else key
            if isinstance(value, list) and key not in ("features", "space"):
                hint = f"models={as_text(value)}" if key == "model" else f"-m {key}=a,b"
                raise ExperimentError(f"{key} takes one name. To run several, write {hint}.")
            if value is None:
                if key in ("dataset", "preprocess", "features", "cv", "compute"):
                    self.library.require(group, "null")
                continue
            for name in as_names(value):
                self.library.require(group, name)
            choices.append(f"{group if group == key else f'{group}@{key}'}={_quoted(value)}")
        return choices


def _count(overrides: Sequence[Override]) -> int:
    return math.prod(len(override.values) for override in overrides)


def _installed(plugin: str) -> bool:
    return bool(find_spec("hydra_plugins") and find_spec(plugin))


def _quoted(value: Any) -> str:
    names = ",".join(f"'{name}'" for name in as_names(value))
    return f"[{names}]" if isinstance(value, list) else names


def _is_group(key: str) -> bool:
    return key in (*GROUPS, "test_dataset")


def _same_key(typed: str, key: str) -> bool:
    """Whether the keys are equal, or the typed one is the short form of a feature setting."""
    parts = key.split(".")
    return typed == key or (len(parts) > 2 and typed == ".".join(["features", *parts[2:]]))
