"""The YAML files on offer: the user's own, then those that ship."""

import copy
import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import yaml
from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import CachingConfigRepository
from hydra._internal.defaults_list import create_defaults_list
from hydra._internal.sources_registry import SourcesRegistry
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.utils import JobRuntime, setup_globals
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from .... import conf
from ..._errors import ExperimentError, is_mistake, unknown
from .folders import SavedSource, UserSource, first_comment, is_marked

log = logging.getLogger("phasebench")
GROUPS = (
    "dataset",
    "preprocess",
    "features",
    "selector",
    "model",
    "cv",
    "compute",
    "space",
    "experiment",
)
SAVED = ("dataset", "experiment")
"""The groups that are also found in the working folder."""
GENERAL = ("folder", "bids", "table", "simulated")
"""The datasets that saved ones build on, and so cannot replace."""
SHIPPED = Path(conf.__file__).parent


def is_group(key: str) -> bool:
    return key in (*GROUPS, "test_dataset")


@cache
def shipped(path: str) -> dict[str, Any]:
    """The keys of one shipped file, such as model/svm. They are only to be read."""
    return yaml.safe_load((SHIPPED / f"{path}.yaml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Composed:
    config: dict[str, Any]
    """Unresolved, and of Hydra's own settings only those that the files name."""
    choices: Mapping[str, Any]


@dataclass(frozen=True)
class _Memory:
    """What has been read and composed so far."""

    repository: CachingConfigRepository
    files: dict[str, Any] = field(default_factory=dict)
    composed: dict[tuple[str, ...], Composed] = field(default_factory=dict)


_OF_SHIPPED_FILES: dict[Path, _Memory] = {}
"""Those never change, so calls that use no others share what Hydra has found."""


class _Unusual(Exception):
    """A merge that has rules of its own, which are left to OmegaConf."""


class Library:
    """Composes configs with Hydra. A file in `config_dir` wins over a shipped one of its name.

    One in the working folder wins only if phasebench saved it: a stray file changes no run.
    """

    def __init__(
        self, config_dir: str | Path | None = None, drafts: Mapping[str, Path] | None = None
    ) -> None:
        """`drafts` are files to be taken as saved, by `group/stem`."""
        self.folder = None if config_dir is None else Path(config_dir).expanduser().resolve()
        setup_globals()
        version.setbase("1.3")
        JobRuntime().set("name", "phasebench")
        search_path = create_config_search_path(f"file://{SHIPPED}")
        if self.folder is not None:
            if not self.folder.is_dir():
                raise ExperimentError(f"--config-dir: there is no folder {self.folder}.")
            SourcesRegistry.instance().register(UserSource)
            search_path.prepend("user", f"user://{self.folder}", SearchPathQuery(provider="main"))
        self.loader = ConfigLoaderImpl(search_path)
        self.saved = {
            f"{group}/{path.stem}": path
            for group in SAVED
            for path in _files(Path.cwd(), group)
            if not (SHIPPED / group / path.name).is_file()
            or (path.stem not in GENERAL and is_marked(path))
        } | dict(drafts or {})
        sources = self.loader.repository.get_sources()
        place = [source.provider for source in sources].index("main")
        sources.insert(place, SavedSource(self.saved))
        self._memory = _Memory(CachingConfigRepository(self.loader.repository))
        if self.folder is None and not self.saved:
            self._memory = _OF_SHIPPED_FILES.setdefault(SHIPPED, self._memory)
        self._options: dict[str, dict[str, Path]] = {}
        self._required: set[tuple[str, str]] = set()

    def options(self, group: str) -> dict[str, Path]:
        if group not in self._options:
            files = {path.stem: path for path in _files(SHIPPED, group)}
            saved = (key.partition("/") for key in self.saved)
            files |= {stem: self.saved[f"{g}/{stem}"] for g, _, stem in saved if g == group}
            files |= {path.stem: path for path in _files(self.folder, group)} if self.folder else {}
            self._options[group] = dict(sorted((unquote(k), v) for k, v in files.items()))
        return self._options[group]

    def require(self, group: str, name: str) -> str:
        """What Hydra calls the config of this name."""
        if path := self.options(group).get(name):
            stray = Path(group, path.name)
            if (group, name) not in self._required and group in SAVED:
                self._required.add((group, name))
                if stray.is_file() and not stray.samefile(path):
                    log.warning(
                        f"{stray} is not used, because {path} has its name. Rename it to use it."
                    )
            return path.stem
        for folder in filter(None, [self.folder, Path.cwd() if group in SAVED else None]):
            for path in Path(folder, group).glob("*"):
                if path.name.lower() in (f"{name}.{end}".lower() for end in ("yml", "yaml.txt")):
                    raise ExperimentError(f"Rename {path} to {name}.yaml: Hydra reads no other.")
        raise unknown(group, name, self.options(group))

    def description(self, group: str, name: str) -> str:
        return first_comment(self.options(group)[name])

    def model_for(self, task: str, node: dict[str, Any]) -> dict[str, Any]:
        """A shipped model's counterpart for the task, if it has one, with the same changes."""
        if not (SHIPPED / "model" / task / f"{node['name']}.yaml").is_file():
            return node
        usual = shipped(f"model/{node['name']}")
        if node.get("_target_") != usual["_target_"]:
            return node
        counterpart = copy.deepcopy(shipped(f"model/{task}/{node['name']}"))
        return counterpart | {k: v for k, v in node.items() if k not in usual or usual[k] != v}

    def compose(self, choices: Sequence[str]) -> Composed:
        known, key = self._memory.composed, tuple(choices)
        if key not in known:
            known[key] = self._compose(choices)
        return copy.deepcopy(known[key])

    def _compose(self, choices: Sequence[str]) -> Composed:
        """Hydra says which files are merged, and in what order. They are merged as plain
        dictionaries, because OmegaConf takes far longer, most of it for Hydra's own settings.
        """
        with _explaining(choices):
            overrides = OverridesParser.create().parse_overrides(list(choices))
            config: dict[str, Any] = {}
            try:
                repository = self._memory.repository
                found = create_defaults_list(repository, "config", overrides, False, True)
                for default in found.defaults:
                    _merge(config, self._placed(str(default.config_path), default.package))
            except (_Unusual, HydraException):  # Such as a file that chooses a launcher.
                whole: Any = OmegaConf.to_container(self.compose_whole(choices))
                return Composed(whole, whole["hydra"]["runtime"]["choices"])
        return Composed(config, found.overrides.known_choices)

    def compose_whole(self, words: Sequence[str]) -> DictConfig:
        """With all of Hydra's own settings, checked, as a launcher needs them."""
        with _explaining(words):
            return self.loader.load_configuration("config", list(words), RunMode.MULTIRUN)

    def _placed(self, path: str, package: str | None) -> dict[str, Any]:
        files = self._memory.files
        if path not in files:
            loaded: Any = self._memory.repository.load_config(path)
            files[path] = OmegaConf.to_container(loaded.config)
            files[path].pop("defaults", None)
        node = copy.deepcopy(files[path])
        for name in reversed(package.split(".")) if package else ():
            node = {name: node}
        return node


def _files(folder: Path, group: str) -> list[Path]:
    return [path for path in (folder / group).glob("[!._]*.yaml") if path.is_file()]


def _merge(config: dict[str, Any], other: Mapping[str, Any]) -> None:
    for key, value in other.items():
        old = config.get(key)
        if isinstance(old, dict) and isinstance(value, dict):
            _merge(old, value)
        elif value == "???" or (
            isinstance(value, dict | list) and old is not None and type(old) is not type(value)
        ):
            raise _Unusual
        else:
            config[key] = value


@contextmanager
def _explaining(words: Sequence[str]) -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException, ValueError, TypeError) as error:
        if is_mistake(error) and not isinstance(error, HydraException):
            raise
        message = str(error).split("Config search path:")[0].strip()
        cause = f"\n{error.__cause__}" if error.__cause__ else ""
        raise ExperimentError(f"Cannot compose {' '.join(words)}: {message}{cause}") from None
