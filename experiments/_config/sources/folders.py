"""Users' YAML files, as Hydra's sources: a --config-dir, and what the working folder has saved."""

import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import yaml
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ..._errors import ExperimentError, is_mistake
from .names import literal

FORMAT = 1
MARK = f"# Saved by phasebench, format {FORMAT}."
_MARK = re.compile(r"^\s*#\s*Saved\s+by\s+phasebench,\s+format\s+(\d+)", re.M | re.I)
_ODD_SPACE = re.compile(r"^[ ]*[\xa0\u2000-\u200b\u202f\u3000]|^[^#\n]*?\w:\xa0", re.M)
_CURLY = re.compile(r"^[^#\n]*?[:\[,-] *[“‘]", re.M)


def read(path: Path) -> str:
    """In whatever encoding the user's editor saved it."""
    content = path.read_bytes()
    if content.isascii() and b"\0" not in content:  # This spares the import of the readers.
        return re.sub(r"\r\n?", "\n", content.decode())
    from ....datasets._text import decode

    return decode(path)


def first_comment(path: Path) -> str:
    text = _MARK.sub("", _read_if_possible(path))
    comment = re.search(r"^#(?!\s*@package)[ \t]*(\S.*)", text, re.M)
    return comment[1].strip() if comment else ""


def is_marked(path: Path) -> bool:
    return bool(_MARK.search(_read_if_possible(path)))


def _read_if_possible(path: Path) -> str:
    """A stray file must not stand in the way of the others."""
    try:
        return read(path)
    except (OSError, ValueError) as error:
        if not is_mistake(error):
            raise
        return ""


class UserSource(FileConfigSource):
    """A folder with the same groups as conf/."""

    @staticmethod
    def scheme() -> str:
        return "user"

    def file(self, config_path: str) -> Path:
        return Path(self.path, self._normalize_file_name(config_path))

    def is_config(self, config_path: str) -> bool:
        # The root config is always the shipped one, whatever else lies in the folder.
        return config_path not in ("config", "config.yaml") and super().is_config(config_path)

    def load_config(self, config_path: str) -> ConfigResult:
        path = self.file(config_path)
        text = read(path)
        header = self._get_header_dict(text)
        if config_path.startswith("experiment/"):
            header["package"] = header["package"] or "_global_"
        return ConfigResult(self.provider, f"user://{self.path}", _parsed(path, text), header)


class SavedSource(UserSource):
    """Just these files, by `group/stem`. Whatever else lies in the working folder is not seen."""

    def __init__(self, files: dict[str, Path]) -> None:
        super().__init__("saved", str(Path.cwd()))
        self.files = files

    def file(self, config_path: str) -> Path:
        return self.files[config_path.removesuffix(".yaml")]

    def is_config(self, config_path: str) -> bool:
        return config_path.removesuffix(".yaml") in self.files

    def load_config(self, config_path: str) -> ConfigResult:
        loaded: Any = super().load_config(config_path)
        # Or its runs would be logged under the name of the config that it builds on.
        if config_path.startswith("dataset/") and loaded.config.get("name") is None:
            loaded.config["name"] = literal(unquote(self.file(config_path).stem))
        return loaded

    def is_group(self, config_path: str) -> bool:
        return not config_path


def _parsed(path: Path, text: str) -> DictConfig:
    if (mark := _MARK.search(text)) and int(mark[1]) > FORMAT:
        raise ExperimentError(f"{path} was saved by a later phasebench. Upgrade to it.")
    if not text.strip():
        raise ExperimentError(f"{path} is empty.")
    # YAML takes both for letters, so the value would silently be another.
    for pattern, what in ((_ODD_SPACE, "a no-break space"), (_CURLY, "a curly quote")):
        if found := pattern.search(re.sub(r"""'[^'\n]*'|"[^"\n]*\"""", "''", text)):
            line = found.string.count("\n", 0, found.end()) + 1
            raise ExperimentError(
                f"{path}, line {line} has {what}. Type a plain one, or put the value in '...'."
            )
    try:
        config = OmegaConf.create(text)
    except (yaml.YAMLError, OmegaConfBaseException, AssertionError) as error:
        raise ExperimentError(
            f"{path} is not valid YAML: {error}\n"
            "Indent with spaces, not tabs or no-break spaces, and put quotes around a value "
            "that starts with { or *."
        ) from None
    if not isinstance(config, DictConfig):
        raise ExperimentError(f"{path} must hold lines of `key: value`, not a list.")
    return config
