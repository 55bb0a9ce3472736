"""Surveys and features on disk, one file for each recording. A damaged entry counts as absent."""

import io
import json
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from filelock import FileLock
from numpy.typing import NDArray

from ...datasets import Survey
from .._files import write_atomically

FORMAT = 1


@dataclass(frozen=True)
class Entry:
    """One feature set on one recording."""

    values: NDArray[np.float64]
    """windows x columns"""
    columns: list[str]
    starts: list[float]
    """Of the windows, in seconds."""
    undefined: dict[str, int]
    chosen: dict[str, float]
    warnings: list[str]


@dataclass(frozen=True)
class Cache:
    folder: Path

    @property
    def _surveys(self) -> Path:
        return self.folder / f"surveys-v{FORMAT}"

    @property
    def _features(self) -> Path:
        return self.folder / f"features-v{FORMAT}"

    def survey(self, fingerprint: str) -> Survey | None:
        try:
            return Survey(**json.loads(self._survey_file(fingerprint).read_bytes()))
        except (OSError, ValueError, TypeError):
            return None

    def keep_survey(self, fingerprint: str, survey: Survey) -> None:
        write_atomically(self._survey_file(fingerprint), json.dumps(asdict(survey)).encode())

    def _survey_file(self, fingerprint: str) -> Path:
        return self._surveys / f"{fingerprint}-{Survey.version}.json"

    def has_entry(self, key: str, fingerprint: str) -> bool:
        return self._entry_file(key, fingerprint).is_file()

    def _entry_file(self, key: str, fingerprint: str) -> Path:
        return self._features / key / f"{fingerprint}.zip"

    def entry(self, key: str, fingerprint: str) -> Entry | None:
        try:  # The archive's checksums catch damage that leaves the length intact.
            with zipfile.ZipFile(self._entry_file(key, fingerprint)) as archive:
                values = np.load(io.BytesIO(archive.read("values.npy")), allow_pickle=False)
                return Entry(values, **json.loads(archive.read("entry.json")))
        except (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile):
            return None

    def keep_entry(self, key: str, fingerprint: str, entry: Entry) -> None:
        fields = dict(vars(entry))
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            with archive.open("values.npy", "w", force_zip64=True) as file:
                np.save(file, fields.pop("values"))
            archive.writestr("entry.json", json.dumps(fields))
        write_atomically(self._entry_file(key, fingerprint), buffer.getvalue())

    def describe(self, key: str, description: dict[str, Any]) -> None:
        """Say what the entries under a key are, for `listing`."""
        write_atomically(self._features / key / "about.json", json.dumps(description).encode())

    def listing(self) -> pd.DataFrame:
        rows = []
        for folder in sorted(self._features.glob("*")):
            try:
                about = json.loads((folder / "about.json").read_bytes())
            except (OSError, ValueError):
                about = {}
            sizes = [file.stat().st_size for file in folder.glob("*.zip")]
            rows.append(about | {"recordings": len(sizes), "MB": sum(sizes) / 1e6})
        columns = ["dataset", "features", "recordings", "MB", "settings"]
        return pd.DataFrame(rows, columns=columns).sort_values(columns[:2], ignore_index=True)

    def clear(self) -> None:
        """Remove our own subfolders and nothing else: the folder may be one of the user's."""
        for folder in (self._surveys, self._features):
            if folder.exists():
                shutil.rmtree(folder)

    @contextmanager
    def lock(self, key: str) -> Iterator[None]:
        """Keep other processes from the same work. A killed holder's lock frees itself."""
        with FileLock(self.folder / "locks" / f"{key}.lock"):
            yield
