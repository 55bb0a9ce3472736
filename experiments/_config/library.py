"""The YAML files on offer: the user's own, then those that ship."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml
from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.sources_registry import SourcesRegistry
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.utils import JobRuntime, setup_globals
from hydra.errors import HydraException
from hydra.plugins.config_source import ConfigResult
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ... import conf
from .._errors import ExperimentError, is_mistake, unknown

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
SHIPPED = Path(conf.__file__).parent


def _read(path: Path) -> str:
    from ...datasets._text import decode

    return decode(path)


class _UserSource(FileConfigSource):
    """A folder of YAML files in whatever encoding the user's editor saved them."""

    @staticmethod
    def scheme() -> str:
        return "user"

    def is_config(self, config_path: str) -> bool:
        # The root config is always the shipped one, whatever else lies in the folder.
        return config_path not in ("config", "config.yaml") and super().is_config(config_path)

    def load_config(self, config_path: str) -> ConfigResult:
        path = Path(self.path, self._normalize_file_name(config_path))
        text = _read(path)
        try:
            config = OmegaConf.create(text)
        except (yaml.YAMLError, OmegaConfBaseException, AssertionError) as error:
            raise ExperimentError(
                f"{path} is not valid YAML: {error}\n"
                "Indent with spaces, not tabs or no-break spaces, and put quotes around a value "
                "that starts with { or *."
            ) from None
        if not text.strip():
            raise ExperimentError(f"{path} is empty.")
        header = self._get_header_dict(text)
        if config_path.startswith("experiment/"):
            header["package"] = header["package"] or "_global_"
        return ConfigResult(self.provider, f"user://{self.path}", config, header)


class Library:
    """Composes configs with Hydra. A user's file wins over a shipped one of the same name."""

    def __init__(self, config_dir: str | Path | None = None) -> None:
        self.folder = None if config_dir is None else Path(config_dir).expanduser().resolve()
        setup_globals()
        version.setbase("1.3")
        JobRuntime().set("name", "phasebench")
        search_path = create_config_search_path(f"file://{SHIPPED}")
        if self.folder is not None:
            if not self.folder.is_dir():
                raise ExperimentError(f"--config-dir: there is no folder {self.folder}.")
            SourcesRegistry.instance().register(_UserSource)
            search_path.prepend("user", f"user://{self.folder}", SearchPathQuery(provider="main"))
        self.loader = ConfigLoaderImpl(search_path)

    def options(self, group: str) -> dict[str, Path]:
        folders = [SHIPPED] if self.folder is None else [SHIPPED, self.folder]
        files = (path for folder in folders for path in (folder / group).glob("[!._]*.yaml"))
        return dict(sorted({path.stem: path for path in files}.items()))

    def require(self, group: str, name: object) -> None:
        if str(name) in self.options(group):
            return
        if self.folder is not None:
            for path in (self.folder / group).glob("*"):
                if path.stem == name:
                    raise ExperimentError(f"Rename {path} to {name}.yaml: Hydra reads no other.")
        raise unknown(group, name, self.options(group))

    def description(self, group: str, name: str) -> str:
        """The first comment of a config."""
        comment = re.search(r"^#(?!\s*@package)\s*(.+)", _read(self.options(group)[name]), re.M)
        return comment[1].strip() if comment else ""

    def model_for(self, task: str, node: dict[str, Any]) -> dict[str, Any]:
        """A shipped model's counterpart for the task, if it has one, with the same changes."""
        usual, variant = (SHIPPED / "model" / each / f"{node['name']}.yaml" for each in ("", task))
        if not variant.is_file():
            return node
        shipped, counterpart = (yaml.safe_load(_read(path)) for path in (usual, variant))
        if node.get("_target_") != shipped["_target_"]:
            return node
        return counterpart | {k: v for k, v in node.items() if k not in shipped or shipped[k] != v}

    def compose(self, choices: Sequence[str]) -> DictConfig:
        try:
            return self.loader.load_configuration("config", list(choices), RunMode.MULTIRUN)
        except (HydraException, OmegaConfBaseException, ValueError) as error:
            if is_mistake(error):
                raise
            message = str(error).split("Config search path:")[0].strip()
            cause = f"\n{error.__cause__}" if error.__cause__ else ""
            raise ExperimentError(f"Cannot compose {' '.join(choices)}: {message}{cause}") from None
