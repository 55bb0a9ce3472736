"""The general adapter: any folder of recordings, described by settings alone."""

import re
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from .. import _readers
from .._adapter import Adapter, digest, hash_files, stamp
from .._errors import DatasetError, reading, some
from .._readers import READERS, companions, header_of, is_number, suffix
from .._text import listed, subject_key, tidy, value_key
from . import _layouts
from ._layouts import Layout, Parts
from ._pattern import Pattern, walk

_DESCRIPTIONS = re.compile(r"(readme|licen[cs]e|participants|sha\d+sums)\b.*", re.I)
_NOT_READING = {"root", "pattern", "subjects_per_label"}

# The files parsed last by this process, which an adapter that arrives by pickle finds again.
_parsed: dict[str, Parts] = {}
_parsing = threading.Lock()
_FILES_KEPT = 2


@dataclass(kw_only=True, eq=False)
class Folder(Layout, Adapter):
    """Reads the files below `root` that match `pattern`; conf/dataset/folder.yaml has each key."""

    version: ClassVar[int] = 1

    root: str | Path | None = None
    pattern: str | None = None
    subjects_per_label: bool = False
    trim: Sequence[float] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require("layout", "file", "long", "rows", "annotations")
        self.require("subjects_per_label", True, False)
        if self.pattern is not None:
            if not isinstance(self.pattern, str):
                self.refuse("pattern", "text such as '{label}/{subject}.csv', in quotes in YAML")
            Pattern(self.pattern)
        if self.trim is not None and not (_is_pair(self.trim) and min(self.trim) >= 0):
            self.refuse("trim", "[start, end]: the seconds to drop at each end")
        if self.span is not None and not (_is_pair(self.span) and self.span[0] < self.span[1]):
            self.refuse("span", "[start, stop] in seconds from each annotation's onset")
        for key, layouts in [
            ("subject_column", ("long", "rows")),
            ("label_column", ("long", "rows")),
            ("index_columns", ("long", "rows")),
            ("first_sample", ("rows",)),
            ("annotations", ("annotations",)),
            ("span", ("annotations",)),
        ]:
            if getattr(self, key) is not None and self.layout not in layouts:
                raise DatasetError(
                    f"dataset.{key} needs dataset.layout={' or '.join(layouts)}, got {self.layout}."
                )
        self._findings: list[str] = []
        self._base: Path | None = None

    def recordings(self) -> pd.DataFrame:
        self._findings = []
        rows: list[dict[str, Any]] = []
        for source, named in self._files(self._checked_root()).items():
            if re.search("[\ud800-\udfff]", source):
                raise DatasetError(
                    f"The file name {source!a} in {self.root} is not valid Unicode, as happens "
                    "when an archive is unpacked with the wrong code page. Rename it."
                )
            row = {"id": tidy(source), "source": source, **named}
            if self.layout == "file":
                rows.append(row)
                continue
            parts = self._parts(self.path(row))
            self._findings += parts.findings
            for n, columns in enumerate(parts.columns):
                shadowed = {f"path_{name}": named[name] for name in named if name in columns}
                rows.append(row | shadowed | columns | {"id": f"{row['id']}#{n + 1}", "_part": n})
        if not rows:
            raise DatasetError(self._findings[-1])
        table = pd.DataFrame(rows)
        if "subject" not in table and self.layout != "file" and table["source"].duplicated().any():
            self._findings.append(
                "No subjects are named, so recordings cut from one file count as independent. "
                "Put {subject} in dataset.pattern, or set dataset.subject_column for a table."
            )
        if {"subject", "label"} <= set(table.columns):
            self._tell_subjects_apart(table)
        return table

    def findings(self) -> list[str]:
        return self._findings

    def read(self, row: Mapping[str, Any]) -> Any:
        path = self.path(row)
        with reading(path):
            if self.layout == "file":
                return self._trimmed(path, self._single(path))
            return self._trimmed(path, self._parts(path).makers[int(row["_part"])]())

    def read_file(self, path: str | Path) -> list[tuple[str, Any]]:
        file = self._header(Path(path).expanduser().absolute())
        with reading(file):
            if self.layout == "file":
                return [(file.name, self._trimmed(file, self._single(file)))]
            parts = self._parts(file, strict=False)
            if not parts.makers:
                raise DatasetError(parts.findings[-1])
            return [
                (f"{file.name}#{n}", self._trimmed(file, make()))
                for n, make in enumerate(parts.makers, 1)
            ]

    def fingerprint(self, row: Mapping[str, Any]) -> str:
        path = self.path(row)
        files = hash_files([path, *self._companions(path)])
        return digest(self._settings(), suffix(path), row.get("_part"), files)

    def path(self, row: Mapping[str, Any]) -> Path:
        return (self._base or self._find_base()) / row["source"]

    def _find_base(self) -> Path:
        """The folder that sources are relative to, from any working directory."""
        root = Path(str(self.root or "")).expanduser().absolute()
        return root.parent if _is_recording(root) else root

    def _settings(self) -> list[Any]:
        names = [one.name for one in fields(self) if one.name not in _NOT_READING]
        return [type(self).__name__, self.version, {name: getattr(self, name) for name in names}]

    def _companions(self, path: Path) -> list[Path]:
        return companions(path)

    def _header(self, path: Path) -> Path:
        return path if self.reader in ("text", "mat", "bci2k", "bci2000") else header_of(path)

    def _open(self, path: Path, samples: bool = True) -> Any:
        return _readers.read(path, self, samples)

    def _single(self, path: Path) -> Any:
        found = self._open(path)
        if isinstance(found, list):
            raise DatasetError(
                f"{path} holds {len(found)} averages ({some(one.comment for one in found)}). "
                "Make each a recording with dataset.layout=annotations."
            )
        return found

    def _parts(self, path: Path, strict: bool = True) -> Parts:
        with reading(path), _parsing:
            reader = _readers.reader_of(path, self)
            stamps = [stamp(file) for file in (path, *self._companions(path))]
            key = digest(path.absolute(), stamps, self._settings(), strict)
            if key not in _parsed:
                for old in list(_parsed)[: 1 - _FILES_KEPT]:
                    del _parsed[old]
                _parsed[key] = self._split(path, reader, strict)
            return _parsed[key]

    def _split(self, path: Path, reader: str, strict: bool) -> Parts:
        if self.layout == "annotations":
            loaded = cache(lambda: self._open(path))
            return _layouts.annotated(path, self, self._open(path, samples=False), loaded)
        if reader not in ("text", "xlsx"):
            raise DatasetError(
                f"dataset.layout={self.layout} is for text tables and workbooks, and {path} is "
                "neither. Narrow dataset.pattern, or set dataset.layout=file."
            )
        split = _layouts.long_table if self.layout == "long" else _layouts.waveform_rows
        return split(path, self, strict)

    def _trimmed(self, path: Path, instance: Any) -> Any:
        if self.trim is None:
            return instance
        times, sfreq = instance.times, instance.info["sfreq"]
        first, last = round(self.trim[0] * sfreq), len(times) - 1 - round(self.trim[1] * sfreq)
        if last <= first:
            raise DatasetError(
                f"dataset.trim={list(self.trim)} leaves nothing of {path}, which lasts "
                f"{len(times) / sfreq:g} s. Trim less."
            )
        with _readers.quiet():
            return instance.crop(times[first], times[last])

    def _checked_root(self) -> Path:
        if self.root is None:
            raise DatasetError(
                "dataset.root is not set. Give the folder that holds the recordings, "
                "as in dataset.root=data/my_study."
            )
        root = Path(str(self.root)).expanduser()
        if not root.exists():
            raise DatasetError(
                f"dataset.root: there is no folder {root.absolute()}. Check the path."
            )
        self._base = self._find_base()
        return root

    def _files(self, root: Path) -> dict[str, dict[str, str]]:
        """The fields that the pattern reads from each file's relative path."""
        single, base = _is_recording(root), self._find_base()
        names = [root.name] if single else walk(root)
        others = {path.name: path for path in self._not_recordings}
        names = [
            name
            for name in names
            if not _DESCRIPTIONS.fullmatch(last := name.rpartition("/")[2])
            and not (last in others and (base / name).resolve() == others[last])
        ]
        pattern = Pattern(self.pattern or "**")
        headers = {name: self._header(base / name).relative_to(base).as_posix() for name in names}
        files: dict[str, dict[str, str]] = {}
        for name in names:
            known = self.pattern or single or suffix(Path(name)) in READERS
            if known and (named := pattern.match(name)) is not None:
                files.setdefault(headers[name], named)
        if not files:
            raise DatasetError(
                (
                    f"dataset.pattern={self.pattern} matches no file"
                    if self.pattern
                    else "No recording"
                )
                + f" in {root}, which holds: {some(names, 4) if names else 'nothing'}. "
                "The pattern is a whole path from dataset.root, such as {label}/{subject}.csv, "
                "and **/ stands for any folders."
            )
        self._report(pattern, files, [name for name in names if headers[name] not in files])
        return files

    def _report(self, pattern: Pattern, files: Mapping[str, Any], rest: list[str]) -> None:
        endings = {suffix(Path(name)) for name in files}
        orphans = {".hea": ".dat", ".vhdr": ".eeg", ".set": ".fdt"}
        data = {orphans[ending] for ending in endings & orphans.keys()}
        # Tables and notes lie beside recordings of every format.
        endings |= {end for end, reader in READERS.items() if reader not in ("text", "xlsx")}
        rest = [name for name in rest if header_of(self.path({"source": name})).name in name]
        if bare := [name for name in rest if suffix(Path(name)) in data]:
            self._findings.append(f"Not read, for want of a header file: {some(bare, 5)}.")
        if missed := [n for n in rest if suffix(Path(n)) in endings and n not in bare]:
            self._findings.append(
                f"dataset.pattern misses {len(missed)} of the files: {some(missed, 5)}."
            )
        if unsure := [name for name in files if pattern.is_ambiguous(name)]:
            taken = some(f"{key}={value}" for key, value in files[unsure[0]].items())
            self._findings.append(
                f"dataset.pattern fits {len(unsure)} of the files in more than one way; "
                f"{unsure[0]} is read as {taken}."
            )

    def _tell_subjects_apart(self, table: pd.DataFrame) -> None:
        subjects, labels = table["subject"].map(tidy), table["label"].map(tidy)
        if self.subjects_per_label:
            table["subject"] = labels + "/" + subjects
        elif re.search(r"\{label[^/]*/.*\{subject", self.pattern or "", re.I):
            counts = labels.map(value_key).groupby(subjects.map(subject_key)).transform("nunique")
            if (shared := subjects[counts > 1].unique()).size:
                self._findings.append(
                    f"The subjects {some(shared, 5)} appear under several labels, and each is "
                    "taken as one person. If every group numbers its own people, set "
                    "dataset.subjects_per_label=true."
                )


def _is_recording(root: Path) -> bool:
    return root.is_file() or root.name.lower().endswith(_readers.FOLDERS)


def _is_pair(value: Any) -> bool:
    return len(listed(value)) == 2 and all(map(is_number, value))
