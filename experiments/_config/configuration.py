"""One composed config. It is read here alone: the rest of the package gets typed values."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import yaml

from .._errors import ExperimentError
from .._hashing import key_of
from .._tasks import Task
from .._text import as_text
from .._workers import Compute
from .building import construct
from .editing import DATASETS, Config, assign, finish, root_defaults
from .overrides import parse
from .settings import Logistics, Settings, Source, settings_of, source_of, task_of

# Where and how work is done and kept, which changes no result.
_LOGISTICS = ("cache", "compute", "config_dir", "models", "output", "sweep", "tune", "vars")
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


@dataclass(frozen=True, eq=False)
class Configuration:
    """A config may be faulty and still be named and logged; `settings` and `task` object."""

    _config: Config
    swept: Mapping[str, Any] = field(default_factory=dict)
    """The values that set it apart from the others of its sweep."""

    @classmethod
    def stored(cls, text: bytes, overrides: Iterable[str] = ()) -> Self:
        """From a run's config.yaml, to be done on this machine."""
        here = {"compute": {"name": "local", "workers": None}}
        here |= {key: root_defaults()[key] for key in ("cache", "tune")}
        config = root_defaults() | yaml.safe_load(text) | json.loads(json.dumps(here))
        for override in (parse(word, sweeps=False) for word in overrides):
            if override.varies or isinstance(config.get(override.key), dict):
                raise ExperimentError(f"rerun changes single values only, not {override.key}.")
            assign(config, override.key, override.values[0], override.prefix)
        return cls(finish(config))

    @classmethod
    def of_model(cls, stored: Config) -> Self:
        """The reverse of `for_model`."""
        return cls(root_defaults() | stored)

    @cached_property
    def settings(self) -> Settings:
        return settings_of(self._config)

    @property
    def settings_key(self) -> str:
        """Equal for configurations whose `settings` are, and found without building those."""
        keys = (*DATASETS, "preprocess", "features", "cache")
        parts = [*map(self._config.get, keys), self._config["cv"]["distinct_subjects"]]
        return json.dumps(parts, default=str)

    @cached_property
    def task(self) -> Task:
        return task_of(self._config)

    @property
    def source(self) -> Source:
        """The dataset alone, whatever else is wrong."""
        return source_of(self._config, "dataset")

    @cached_property
    def logistics(self) -> Logistics:
        config = self._config
        return Logistics(
            cache=Path(config["cache"]),
            compute=construct(Compute, config["compute"], "compute"),
            experiment=str(config["tracking"]["experiment"] or config["dataset"]["name"]),
            output=None if config["output"] is None else Path(config["output"]),
            resume=config["sweep"]["resume"],
            reports=config["sweep"]["reports"],
            trials=config["tune"]["trials"],
            storage=str(config["tune"]["storage"]),
        )

    @property
    def kind(self) -> str:
        """The task's name."""
        return str(self._config["task"])

    @property
    def seed(self) -> int:
        return int(self._config["seed"])

    @property
    def selection(self) -> dict[str, Any]:
        """`dataset.select`."""
        return dict(self._config["dataset"]["select"] or {})

    @property
    def model(self) -> str | None:
        return self._config.get("model", {}).get("name")

    @property
    def name(self) -> str:
        parts = [self._config["features"]["name"], self.model or self.kind]
        parts += [
            f"{key.rpartition('.')[2]}={as_text(value)}"
            for key, value in self.swept.items()
            if key not in ("dataset", "features", "model")
        ]
        return " ".join(parts)

    @cached_property
    def key(self) -> str:
        """Equal for configs that ask for the same result, wherever their folders lie."""
        settings = self._essentials()
        for name in settings.keys() & DATASETS:
            settings[name] = settings[name] | {"root": None, "participants": None}
        return key_of(settings)

    def params(self) -> dict[str, str]:
        """The flattened config, for MLflow's table."""
        params = self._essentials()
        for key in ("model", "selector"):
            if key in params and not self._config["cv"]["tune"]:
                params[key] = {name: value for name, value in params[key].items() if name != "grid"}
        return _flattened(params)

    def for_model(self) -> Config:
        """What a stored model keeps, to be built again from."""
        return self._essentials() | {"config_dir": self._config["config_dir"]}

    def to_yaml(self, portable: bool = False) -> str:
        """A portable config names no cluster and no database, whose address may hold a password."""
        config = self._config | ({"tune": None, "compute": None} if portable else {})
        return yaml.dump(config, Dumper=_DUMPER, sort_keys=False, allow_unicode=True)

    def _essentials(self) -> Config:
        return {key: value for key, value in self._config.items() if key not in _LOGISTICS}


def _flattened(config: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    """A mapping whose keys are the user's own text stays one value."""
    flat: dict[str, str] = {}
    for name, value in config.items():
        if isinstance(value, dict) and value and all(str(key).isidentifier() for key in value):
            flat |= _flattened(value, f"{prefix}{name}.")
        else:
            flat[f"{prefix}{name}"] = as_text(value)
    return flat
