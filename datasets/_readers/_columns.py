"""From columns to a recording: which are channels, in what unit, and at what rate."""

import math
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import DatasetError, some
from .._signals import note
from .._text import fold, listed, tidy
from .._units import assemble, volts
from ._clock import clock_rate, is_clock, time_column
from ._names import choose, is_counter, kind_of, split_unit
from ._options import Options, check_shape
from ._table import Table


def oriented(table: Table, options: Options) -> Table:
    """The table with one column for each channel."""
    used = _used(table)
    numeric = [n for n in used if not table.is_text(n)]
    count = len(table.columns[0])
    if options.orientation == "auto":
        # Columns with names of their own are channels, however many there are.
        stems = {re.sub(r"[-\d.]+", "", table.names[n]) for n in numeric[1:]}
        if len(numeric) <= count or len(stems) > 1:
            return table
    elif options.orientation != "rows":
        return table
    texts = [n for n in used if table.is_text(n)]
    titles = list(table.columns[texts[0]]) if texts else [""] * count
    if len(texts) > 1 or (texts and len(set(titles)) < count):
        raise DatasetError(
            f"{table.path} seems to hold one waveform a row, after columns that describe it. "
            "Set dataset.layout=rows."
        )
    # pandas and R number the rows.
    first, second = (table.columns[n] for n in (numeric * 2)[:2])
    if (
        count > 1
        and first[0] in (0, 1)
        and (np.diff(first) == 1).all()
        and (np.diff(second) != 1).any()
    ):
        numeric = numeric[1:]
    names, units = zip(*map(split_unit, titles), strict=True)
    data = np.column_stack([table.values(n) for n in numeric])
    return Table(table.path, list(names), list(units), list(data), sfreq=table.sfreq)


def _used(table: Table) -> list[int]:
    """All columns but the empty and nameless ones at the table's edges."""

    def holds(n: int) -> bool:
        return bool(table.names[n]) or table.is_text(n) or not np.isnan(table.columns[n]).all()

    positions = range(len(table.columns))
    first = next((n for n in positions if holds(n)), 0)
    last = next((n for n in reversed(positions) if holds(n)), 0)
    return list(range(first, last + 1))


def is_ramp(values: NDArray[Any]) -> bool:
    """Whether values rise steadily, as a clock or a counter does and no signal."""
    if values.dtype == object or values.shape[-1] < 4:
        return False
    with np.errstate(invalid="ignore"):
        steps = np.diff(values.astype(np.float64))
        return bool(np.all(np.abs(steps - steps.mean()) < 0.5 * steps.mean()))


def to_raw(table: Table, options: Options, metadata: tuple[int, ...] = ()) -> Any:
    """The recording in a table whose columns are channels, except those in `metadata`."""
    others = [n for n in _used(table) if n not in metadata]
    used, clock, notes = _sort_columns(table, others, options) if others else ([], None, {})
    if not used:
        raise DatasetError(f"{table.path} has no column of samples. Check dataset.layout.")
    names, kept = name_channels(table.path, [table.names[n] for n in used], options)
    check_shape(table.path, len(kept), len(table.columns[0]))
    kinds = [(kind_of(name) if options.channels is None else None) or "eeg" for name in names]
    if options.channels is None and any(volts(table.units[n]) for n in used):
        # Beside voltages, a column such as "Force (N)" is something else.
        for position, n in enumerate(used[n] for n in kept):
            has_unit = table.units[n] or re.search(r"[(\[]\D{1,5}[)\]]$", table.names[n])
            if has_unit and not volts(table.units[n]) and kinds[position] == "eeg":
                kinds[position] = "misc"
    if "eeg" not in kinds:
        kinds = [kind if kind == "stim" else "eeg" for kind in kinds]
    data, scales = [], []
    for n, kind in zip((used[n] for n in kept), kinds, strict=True):
        data.append(table.values(n) if kind == "eeg" else table.columns[n])
        voltage = kind in ("eeg", "ecg", "eog")
        scales.append(scale(table.path, table.units[n], options) if voltage else None)
    stated, notes["uneven time"] = (
        (table.sfreq, "") if clock is None else clock_rate(table, clock, options)
    )
    for n in others:
        name = table.names[n]
        if (
            re.match("subject|participant|label|class", name.lower())
            and len(set(table.columns[n])) > 1
        ):
            notes["mixed rows"] = (
                f"The column {name} changes along the rows, yet they are read as one recording. "
                "dataset.layout=long cuts them apart."
            )
    raw = assemble(np.array(data), rate(table.path, stated, options), names, scales, kinds)
    for kind, detail in notes.items():
        if detail:
            note(raw, kind, detail)
    return raw


def _sort_columns(
    table: Table, used: list[int], options: Options
) -> tuple[list[int], int | None, dict[str, str]]:
    """The columns that are channels, the one of times, and a finding about the rest."""
    clock, auto = time_column(table, options), options.time_column == "auto"
    unread = [n for n in used if table.is_text(n) or _only_words(table, n)]
    # A first column that only counts up is no channel, whatever its name.
    ramps = [is_ramp(table.columns[n]) for n in used[:1] + used[-1:]]
    if auto and clock is None and ramps == [True, False]:
        unread.append(used[0])
        clock = used[0] if options.time_unit else None
    known = [
        n
        for n, name in ((n, table.names[n]) for n in used)
        if n == clock
        or (is_counter(name) and _mostly_counts(table.columns[n]))
        or (auto and is_clock(table, n))
    ]
    if not table.names[used[0]] and is_ramp(table.columns[used[0]]) and clock is not None:
        known.append(used[0])
    excluded = {fold(name) for name in listed(options.exclude)}
    unexpected = [
        name
        for name in (table.names[n] for n in unread if n not in known)
        if name and not kind_of(name) and fold(name) not in excluded
    ]
    notes = {}
    if unexpected and options.channels is None:
        notes["unread columns"] = f"Text or a mere count, so no channel: {some(unexpected)}."
    return sorted(set(used) - {*unread, *known}), clock, notes


def _only_words(table: Table, n: int) -> bool:
    """Whether a column that began empty, such as one of remarks, never holds a number."""
    remark = re.match("note|comment|remark", table.names[n].lower())
    return bool(remark) and bool(np.isnan(table.columns[n]).all())


def _mostly_counts(values: NDArray[Any]) -> bool:
    return values.dtype != object and len(values) > 1 and bool(np.mean(np.diff(values) == 1) > 0.5)


def name_channels(path: Path, own: list[str], options: Options) -> tuple[list[str], list[int]]:
    """The unique names of the channels to keep, and their positions."""
    names = [name or f"ch{n + 1}" for n, name in enumerate(own)]
    renamed = options.channels is not None and not any(own)
    if renamed:
        names = [tidy(name) for name in listed(options.channels)]
        if len(names) != len(own):
            raise DatasetError(
                f"dataset.channels has {len(names)} names, but {path} has {len(own)} channels "
                "without names. Name them all, in order, and check dataset.orientation; "
                "preprocess.channels then chooses among them."
            )
    kept = choose(path, names, options, renamed)
    total, seen = Counter(names[n] for n in kept), Counter[str]()
    unique = []
    for name in (names[n] for n in kept):
        unique.append(name if total[name] == 1 else f"{name}-{seen[name]}")
        seen[name] += 1
    return unique, kept


def scale(path: Path, own: str, options: Options) -> float | None:
    """Volts for each stored unit: the file's own, or else the user's."""
    stated, given = volts(own), volts(options.unit or "")
    if stated and given and stated != given:
        raise DatasetError(
            f"dataset.unit is {options.unit}, but {path} says {own}. Set dataset.unit=null."
        )
    return stated or given


def rate(path: Path, stated: float | None, options: Options) -> float:
    """The rate that the file and the user agree on."""
    if stated and options.sfreq and not math.isclose(stated, options.sfreq, rel_tol=0.01):
        raise DatasetError(
            f"dataset.sfreq is {options.sfreq:g}, but {path} is sampled at {stated:g} Hz. Set "
            "dataset.sfreq=null; it is preprocess.resample that changes a rate."
        )
    if found := options.sfreq or stated:
        return float(found)
    raise DatasetError(
        f"{path} does not state its sampling rate. Give it in hertz, as in dataset.sfreq=256, or "
        "name a column of times with dataset.time_column."
    )
