"""Files that hold several recordings."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import DatasetError, some
from .._readers import (
    Options,
    Table,
    clock_rate,
    clock_times,
    find_column,
    quiet,
    rate,
    read_table,
    scale,
    time_column,
    to_raw,
)
from .._text import listed, name_key, subject_key, tidy, value_key
from .._units import assemble

_USUAL = {
    "subject": [
        "subject",
        "subjectid",
        "participant",
        "participantid",
        "patient",
        "patientid",
        "id",
    ],
    "label": ["label", "class", "group", "condition", "diagnosis"],
}


@dataclass(kw_only=True, eq=False)
class Layout(Options):
    """The settings that say where in a file its recordings are."""

    layout: str = "file"
    subject_column: str | int | None = None
    label_column: str | int | None = None
    index_columns: Sequence[str | int] | None = None
    first_sample: str | int | None = None
    annotations: Sequence[str] | None = None
    span: Sequence[float] | None = None


@dataclass
class Parts:
    """The recordings of one file: each one's index columns, and how to make its MNE object."""

    columns: list[dict[str, str]] = field(default_factory=list)
    makers: list[Callable[[], Any]] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)

    def add(self, columns: dict[str, str], maker: Callable[[], Any]) -> None:
        self.columns.append(columns)
        self.makers.append(maker)


def _described(path: Path, names: list[str], layout: Layout, strict: bool) -> dict[str, int]:
    """The position of each column that goes into the index. Unless `strict`, some may be absent."""
    keys, found = [name_key(name) for name in names], {}
    wanted = [("index_columns", "", column) for column in listed(layout.index_columns)]
    for role, usual in _USUAL.items():
        column = getattr(layout, f"{role}_column")
        if column is None:
            column = next((names[keys.index(key)] for key in usual if key in keys), None)
        wanted += [] if column is None else [(f"{role}_column", role, column)]
    for setting, role, column in wanted:
        try:
            position = find_column(names, column, setting, path)
        except DatasetError:
            if strict:
                raise
        else:
            found[role or _column_name(names, position)] = position
    return found


def _column_name(names: list[str], position: int) -> str:
    name = names[position].lstrip("_") or f"column{position + 1}"
    return f"table_{name}" if name_key(name) in ("id", "source", *_USUAL) else name


def long_table(path: Path, layout: Layout, strict: bool) -> Parts:
    """Samples down the rows, cut wherever an index column changes or the time starts again."""
    table = read_table(path, layout, lambda names: _described(path, names, layout, strict).values())
    described = _described(path, table.names, layout, strict)
    if strict and not described:
        raise DatasetError(
            f"{path} has no column of subjects or labels among {some(table.names)}. "
            "Name them with dataset.subject_column and dataset.label_column."
        )
    for n, name in enumerate(table.names):
        stacked = name_key(name) in ("channel", "electrode") and table.is_text(n)
        if stacked and n not in described.values() and len(set(table.columns[n])) > 1:
            raise DatasetError(
                f"{path} stacks its channels in the column {name}. Give each channel a column, "
                f"or make each a recording with dataset.index_columns=[{name}]."
            )
    size = len(table.columns[0])
    cuts = np.zeros(size - 1, dtype=bool)
    for role, n in described.items():
        cells = table.columns[n]
        keys = {
            cell: (subject_key if role == "subject" else value_key)(cell) for cell in set(cells)
        }
        if role == "subject" and "" in keys:
            raise DatasetError(
                f"{table.place(int(np.argmax(cells == '')))}: the column {table.title(n)} is "
                "empty. Fill in the subject on every row."
            )
        for row in np.flatnonzero(cells[1:] != cells[:-1]):
            cuts[row] |= keys[cells[row]] != keys[cells[row + 1]]
    if (clock := time_column(table, layout)) is not None:
        cuts |= np.diff(clock_times(table, clock)[0]) < 0
    edges = [0, *(np.flatnonzero(cuts) + 1), size]
    if np.median(np.diff(edges)) < 2:
        raise DatasetError(
            f"{path}: the columns {some(described)} change on nearly every row. Sort the rows by "
            "recording and time or, if each row is a whole waveform, set dataset.layout=rows."
        )
    parts = Parts()
    for first, last in pairwise(edges):
        piece = table.take(slice(first, last))
        columns = {role: table.columns[n][first] for role, n in described.items()}
        parts.add(columns, partial(to_raw, piece, layout, tuple(described.values())))
    return parts


def _first_sample(path: Path, names: list[str], layout: Layout) -> int:
    if layout.first_sample is not None:
        return find_column(names, layout.first_sample, "first_sample", path)
    # The samples are the columns at the end whose names differ only in a rising number.
    last = max((n for n, name in enumerate(names) if name), default=0)
    first, (stem, value) = last, _numbered(names[last])
    while first > 0 and value is not None:
        before = _numbered(names[first - 1])
        if before[0] != stem or before[1] is None or before[1] >= value:
            break
        first, value = first - 1, before[1]
    unnamed = len(names) - last - 1
    if unnamed >= 8 and any(names):
        return last if re.match("wave|data|sample|signal|value", names[last].lower()) else last + 1
    before = _numbered(names[first - 1]) if first else ("", None)
    if last - first < 7 or (before[0] == stem and before[1] is not None):
        raise DatasetError(
            f"{path}: it is not clear at which column the samples start. Give its name or number "
            "with dataset.first_sample, and dataset.header=false if no row holds names."
        )
    return first


def _numbered(name: str) -> tuple[str, float | None]:
    found = re.fullmatch(r"(\D*?)(-?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)(\D*)", name)
    return (found[1] + found[3], float(found[2].replace(",", "."))) if found else (name, None)


def waveform_rows(path: Path, layout: Layout, strict: bool) -> Parts:
    """One single-channel recording a row, after the columns that describe it."""
    table = read_table(
        path, layout, lambda names: range(_first_sample(path, names, layout)), waveforms=True
    )
    first = _first_sample(path, table.names, layout)
    described = _described(path, table.names[:first], layout, strict)
    # A column that serves as the label keeps its own name too, for dataset.select.
    described |= {
        _column_name(table.names, n): n
        for n in range(first)
        if n not in described.values() or name_key(table.names[n]) not in ("", "id", *_USUAL)
    }
    data = np.column_stack([table.values(n) for n in range(first, len(table.names))])
    stated = table.sfreq
    if layout.time_unit is not None:
        times = [_numbered(name)[1] for name in table.names[first:] if name]
        clock = Table(path, ["time"], [""], [np.array(times, dtype=np.float64)])
        stated = clock_rate(clock, 0, layout)[0]
    sfreq = rate(path, stated, layout)
    names = [tidy(name) for name in listed(layout.channels)] or ["ch1"]
    if len(names) > 1:
        layout.refuse("channels", "one name with dataset.layout=rows, where a row is one channel")
    scales = [scale(path, table.units[first], layout)]

    def make(row: int) -> Any:
        present = np.flatnonzero(~np.isnan(data[row]))
        if len(present) == 0:
            raise DatasetError(f"{table.place(row)}: the row holds no samples. Remove it.")
        return assemble(data[row : row + 1, : present[-1] + 1], sfreq, names, scales, "eeg")

    parts = Parts()
    for row in range(len(data)):
        parts.add(
            {role: table.columns[n][row] for role, n in described.items()}, partial(make, row)
        )
    return parts


def annotated(path: Path, layout: Layout, opened: Any, loaded: Callable[[], Any]) -> Parts:
    """One recording for each annotated span, each kind of epoch, or each average.

    `opened` need not hold the samples; `loaded` gives the same object with them.
    """
    parts, wanted = Parts(), {value_key(name) for name in listed(layout.annotations)}
    seen: list[str] = []

    def is_wanted(name: str) -> bool:
        seen.append(name)
        return value_key(name) in wanted if wanted else not name.lower().startswith(("bad", "edge"))

    if hasattr(opened, "event_id"):
        for name, code in opened.event_id.items():
            if is_wanted(name) and (rows := np.flatnonzero(opened.events[:, 2] == code)).size:
                parts.add({"label": name}, partial(lambda rows: loaded()[rows], rows))
    elif not hasattr(opened, "n_times"):
        for n, average in enumerate(_averages(opened)):
            if is_wanted(average.comment or ""):
                maker = partial(lambda n: _averages(loaded())[n].copy(), n)
                parts.add({"label": average.comment or ""}, maker)
    else:
        sfreq, outside = opened.info["sfreq"], 0
        for span in opened.annotations:
            onset = span["onset"] - opened.first_time
            start, stop = layout.span or (0, span["duration"])
            first = round((onset + start) * sfreq)
            last = first + round((stop - start) * sfreq)
            if not is_wanted(span["description"]) or last - first < 2:
                continue
            if first < 0 or last > opened.n_times:
                outside += 1
                continue
            columns = {"label": str(span["description"]), "onset": f"{onset:.10g}"}
            parts.add(columns, partial(_cut, loaded, first, last))
        if outside:
            parts.findings.append(f"{path.name}: {outside} spans reach past its ends; left out.")
    if not parts.columns:
        parts.findings.append(
            f"{path.name} has no labelled span; its annotations are {some(dict.fromkeys(seen))}. "
            "dataset.annotations chooses among them, and dataset.span=[0,2] gives events a length."
        )
    return parts


def _averages(opened: Any) -> list[Any]:
    return opened if isinstance(opened, list) else [opened]


def _cut(loaded: Callable[[], Any], first: int, last: int) -> Any:
    import mne

    with quiet():
        raw = loaded()
        return mne.io.RawArray(raw.get_data(start=first, stop=last).copy(), raw.info.copy())
