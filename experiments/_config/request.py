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
from .editing import Config, as_names, assign, finish, tidy
from .launcher import launch
from .library import GROUPS, Library
from .overrides import Override, parse

MAX_CONFIGURATIONS = 100_000
_LAUNCHERS = {
    "hydra/launcher=joblib": "hydra_plugins.hydra_joblib_launcher",
    "hydra/launcher=submitit": "hydra_plugins.hydra_submitit_launcher",
}


class Request:
    """Hydra composes the groups. Values are set here, which makes large sweeps quick to expand."""

    def __init__(
        self, words: Iterable[str], multirun: bool = False, config_dir: str | Path | None = None
    ) -> None:
        self.library = Library(config_dir)
        self.words = list(words)
        self._for_hydra = [w for w in self.words if w.lstrip("+~").startswith(("hydra.", "hydra/"))]
        self.overrides = [parse(w, multirun) for w in self.words if w not in self._for_hydra]
        for launcher, package in _LAUNCHERS.items():
            if any(word.startswith(launcher) for word in self.words) and not _installed(package):
                raise missing_extra(launcher, "launchers")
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
            models = self._models(groups, settings) if each_model else []
            for model in models or [""]:
                config = self._compose(groups | ({"model": model} if model else {}))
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
                config = finish(config)
                config["config_dir"] = self.library.folder and str(self.library.folder)
                found.setdefault(key_of(config), Configuration(config, swept))
        for key in misfits.keys() - fitted:
            raise misfits[key]
        return list(found.values())

    def _models(self, groups: Config, settings: Sequence[tuple[Override, Any]]) -> list[str]:
        """The baselines to run, where no model is chosen."""
        config = self._compose(groups) | {o.key: v for o, v in settings if not _is_group(o.key)}
        if not task_named(config["task"]).baselines or "_target_" in config.get("model", {}):
            return []
        return as_names(config["models"])

    def _compose(self, groups: Config) -> Config:
        choices = tuple(self._choices(groups))
        if choices not in self._composed:
            composed = self.library.compose(choices)
            keys = [str(key) for key in composed if key != "hydra"]
            config: Any = OmegaConf.to_container(OmegaConf.masked_copy(composed, keys))
            tidy(config, set(self.library.options("features")))
            for key, choice in composed.hydra.runtime.choices.items():
                group = key.rpartition("@")[2]
                if choice and group in ("dataset", "test_dataset", "model", "selector"):
                    config[group]["name"] = config[group].get("name") or choice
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
