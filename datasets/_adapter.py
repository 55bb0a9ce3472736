"""What an adapter promises: a list of recordings, and a way to read each."""

import hashlib
import inspect
import json
from collections.abc import Hashable, Iterable, Mapping
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, ClassVar, cast

import pandas as pd

from ._errors import DatasetError


class Adapter:
    """Lists a dataset's recordings and reads them.

    A subclass takes its settings in the constructor, which does not touch the disk, keeps them as
    attributes, and implements `recordings` and `read`. It must pickle. Attributes whose names
    start with an underscore are not settings.

    Samples are in volts, as MNE has them. Where the unit is not known, keep the stored values and
    give the channels no unit: `make_raw(..., unit=None)` does that, and so does the type "misc".
    """

    simulated: bool = False
    version: ClassVar[int] = 1
    """Part of every fingerprint: raise it whenever the same file gives other samples."""
    _not_recordings: tuple[Path, ...] = ()
    """Files known to be something else, such as the table of participants."""

    def recordings(self) -> pd.DataFrame:
        """One row a recording: `id`, `source`, optionally `subject`, `label` and other columns.

        `source` is the file, absolute or relative to the attribute `root`. `id` is unique and
        does not depend on where the folder lies. No signal is read.
        """
        raise NotImplementedError(f"{type(self).__name__} must implement recordings()")

    def read(self, row: Mapping[str, Any]) -> Any:
        """The MNE Raw, Epochs or Evoked of one row of `recordings`."""
        raise NotImplementedError(f"{type(self).__name__} must implement read(row)")

    def _read_lazily(self, row: Mapping[str, Any]) -> Any:
        """Like `read`, but the samples may stay on disk until `get_data` asks for them."""
        return self.read(row)

    def fingerprint(self, row: Mapping[str, Any]) -> str:
        """A hash that changes whenever `read(row)` could give other samples."""
        settings = {k: v for k, v in vars(self).items() if k != "root" and not k.startswith("_")}
        source = self.path(row)
        # Any column may tell `read` which part of the file to take, and so may an id that is more
        # than the file's name.
        part = {k: v for k, v in row.items() if k not in ("id", "source", "subject", "label")}
        if Path(str(row["id"])).name not in (source.name, source.stem):
            part["id"] = row["id"]
        code = _code(cast(Hashable, type(self)))
        return digest(code, self.version, settings, part, hash_files([source]))

    def read_file(self, path: str | Path) -> list[tuple[str, Any]]:
        """The named recordings in one new file, which may lie anywhere."""
        file = Path(path).expanduser().absolute()
        if not file.exists():
            raise DatasetError(f"{file} does not exist. Check the path.")
        return [(file.name, self.read({"id": file.name, "source": str(file)}))]

    def findings(self) -> list[str]:
        """What was odd about the last listing, such as files that were passed over."""
        return []

    def path(self, row: Mapping[str, Any]) -> Path:
        """Where a row's `source` lies."""
        source = Path(row["source"])
        root = getattr(self, "root", None)
        if root is None:
            return source
        folder = Path(str(root)).expanduser()
        # An adapter that globs a relative root gives sources that already start with it.
        if not (folder / source).exists() and source.is_relative_to(folder):
            return source
        return folder / source


@cache
def _code(adapter: Any) -> str:
    """An adapter's source, so that editing it does not leave its old results in use."""
    try:
        return inspect.getsource(adapter)
    except (OSError, TypeError):
        return adapter.__qualname__


def digest(*parts: Any) -> str:
    """32 hexadecimal characters for any JSON-like values."""
    text = json.dumps(parts, sort_keys=True, default=_plain)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _plain(value: Any) -> Any:
    if isinstance(value, set | frozenset):
        return sorted(map(str, value))
    # The text of a long array leaves out its middle.
    return value.tolist() if hasattr(value, "tolist") else str(value)


def hash_files(paths: Iterable[Path]) -> list[str]:
    """The hash of each file's content; a folder stands for all that it holds."""
    hashes = []
    for path in paths:
        files = sorted(p for p in path.rglob("*") if p.is_file()) if path.is_dir() else [path]
        for file in files:
            try:
                hashes.append(_hash_file(file.absolute(), stamp(file)))
            except OSError as error:
                raise DatasetError(
                    f"{file} cannot be opened: {error.strerror}. Check that it is there and may "
                    "be read."
                ) from error
    return hashes


def stamp(path: Path) -> tuple[int, ...]:
    """Changes whenever the file does, so that what was read from it can be kept meanwhile."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


@lru_cache(maxsize=1 << 16)
def _hash_file(path: Path, _stamp: tuple[int, ...]) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
