"""From columns to a recording: which are channels, in what unit, and at what rate."""

import math
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import DatasetError, some
from .._signals import note
from .._text import listed, tidy
from .._units import assemble, volts
from ._names import choose, is_counter, is_time, kind_of, seconds, split_unit
from ._options import SECONDS, Options, check_shape
from ._table import Table, find_column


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
    texts = [n for n in used if n not in numeric]
    titles = list(table.columns[texts[0]]) if texts else [""] * count
    if len(texts) > 1 or (texts and len(set(titles)) < count):
        raise DatasetError(
            f"{table.path} seems to hold one waveform a row, after columns that describe it. "
            "Set dataset.layout=rows."
        )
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


def time_column(table: Table, options: Options) -> int | None:
    if options.time_column is None:
        return None
    if options.time_column != "auto":
        return find_column(table.names, options.time_column, "time_column", table.path)
    return next((n for n, name in enumerate(table.names) if is_time(name)), None)


def to_raw(table: Table, options: Options, metadata: tuple[int, ...] = ()) -> Any:
    """The recording in a table whose columns are channels, except those in `metadata`."""
    clock = time_column(table, options)
    used = [n for n in _used(table) if n not in metadata]
    notes = {}
    # A nameless or plainly named first column that only counts up is no channel.
    first = used[0]
    if len(used) > 1 and first != clock and not is_ramp(table.columns[used[-1]]):
        nameless = table.names[first].lower() in ("", "channel", "channels")
        if nameless and options.time_column == "auto" and is_ramp(table.columns[first]):
            used.remove(first)
            if clock is None and options.time_unit:
                clock = first
    used = [
        n
        for n in used
        if n != clock
        and not (is_counter(table.names[n]) and _mostly_counts(table.columns[n]))
        and not (options.time_column == "auto" and is_time(table.names[n]))
    ]
    words = [n for n in used if table.is_text(n) or _only_words(table, n)]
    used = [n for n in used if n not in words]
    if not used:
        raise DatasetError(f"{table.path} has no column of samples. Check dataset.layout.")

    names, kept = name_channels(table.path, [table.names[n] for n in used], options)
    used = [used[n] for n in kept]
    check_shape(table.path, len(used), len(table.columns[0]))
    kinds = [(kind_of(name) if options.channels is None else None) or "eeg" for name in names]
    data = [
        table.values(n) if kind == "eeg" else table.columns[n]
        for n, kind in zip(used, kinds, strict=True)
    ]
    scales = [
        scale(table.path, table.units[n], options) if kind in ("eeg", "ecg", "eog") else None
        for n, kind in zip(used, kinds, strict=True)
    ]
    stated = table.sfreq
    if clock is not None:
        stated, uneven = clock_rate(table, clock, options)
        notes |= {"uneven time": uneven} if uneven else {}
    excluded = {tidy(name).casefold() for name in listed(options.exclude)}
    ignored = [
        table.title(n)
        for n in words
        if not kind_of(table.names[n]) and table.names[n].casefold() not in excluded
    ]
    if ignored and options.channels is None:
        notes["text columns"] = f"Not read, because they hold text: {some(ignored)}."
    for n, name in enumerate(table.names):
        if n not in metadata and re.match("subject|participant|label|class", name.lower()):
            if len(pd.unique(table.columns[n])) > 1:
                notes["mixed rows"] = (
                    f"The column {name} changes along the rows, yet they are read as one "
                    "recording. dataset.layout=long cuts them apart."
                )
    raw = assemble(np.array(data), rate(table.path, stated, options), names, scales, kinds)
    for kind, detail in notes.items():
        note(raw, kind, detail)
    return raw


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


def clock_times(table: Table, column: int) -> tuple[NDArray[np.float64], float | None]:
    """A column of times as numbers, and the seconds in each if the file says."""
    if not table.is_text(column):
        return table.values(column), seconds(table.units[column]) or seconds(table.names[column])
    texts = pd.Series(table.columns[column])
    if texts.str.match(r"\d{4}-").any():
        moments = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)
        return (moments - moments.min()).dt.total_seconds().to_numpy(), 1.0
    return pd.to_timedelta(texts, errors="coerce").dt.total_seconds().to_numpy(), 1.0


def clock_rate(table: Table, column: int, options: Options) -> tuple[float | None, str]:
    """The rate that a column of times gives, and a finding if they are uneven."""
    times, unit = clock_times(table, column)
    rows = np.flatnonzero(np.isfinite(times))
    times, known = times[rows], options.sfreq or table.sfreq
    if len(rows) < 2:
        return table.sfreq, ""
    steps = np.diff(times) / np.diff(rows)
    step = (times[-1] - times[0]) / (rows[-1] - rows[0])
    # Times rounded to the millisecond step by 0 or 1 at high rates, yet stay near their line.
    drift = np.abs(times - times[0] - step * (rows - rows[0])).max()
    coarse = np.mean(steps == 0) > 0.1 and steps.min() >= 0 and drift <= 1.01 * steps.max()
    coarse = coarse and steps.max() < 1.5 * steps[steps > 0].min(initial=math.inf)
    odd = np.abs(steps - step) > 0.55 * step
    if step <= 0 or (odd.any() and not coarse):
        worst = int(np.abs(steps - np.median(steps)).argmax())
        cause = (
            f"the time goes from {times[worst]:.15g} to {times[worst + 1]:.15g}, where the usual "
            f"step is {np.median(steps):.3g}"
        )
        if not known:
            raise DatasetError(
                f"{table.place(rows[worst + 1])}: {cause}. Rows may be missing, or several "
                "recordings joined (dataset.layout=long). To take the rows as evenly spaced, "
                "give dataset.sfreq."
            )
        return table.sfreq, f"Rows are taken as evenly spaced, but {cause}."

    unit = SECONDS.get(options.time_unit or "") or unit
    if unit is None and known:
        # A column called time may also just count the samples.
        units = [*SECONDS.values(), *([1 / known] if step == 1 else [])]
        unit = min(units, key=lambda one: abs(math.log(one * step * known)))
    if unit is None and step > 0.01001:
        raise DatasetError(
            f"{table.path}: the column {table.title(column)} steps by {step:.4g}, which is "
            f"{1 / step:.6g} Hz in seconds and {1000 / step:.6g} Hz in milliseconds. "
            "Say which with dataset.time_unit=s or dataset.time_unit=ms."
        )
    exact = 1 / (step * (unit or 1))
    # The roundest rate that the rounding of the times allows: 256, not 255.996.
    slack = exact * max(2 * drift / (times[-1] - times[0]), 1e-9)
    return next((r for n in range(7) if abs((r := round(exact, n)) - exact) <= slack), exact), ""
