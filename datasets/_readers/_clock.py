"""A column of times, and the sampling rate that it gives."""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import DatasetError
from ._names import seconds
from ._options import SECONDS, Options
from ._table import Table, find_column


def time_column(table: Table, options: Options) -> int | None:
    if options.time_column is None:
        return None
    if options.time_column != "auto":
        return find_column(table.names, options.time_column, "time_column", table.path)
    return next((n for n in range(len(table.names)) if is_clock(table, n)), None)


def is_clock(table: Table, column: int) -> bool:
    """Whether a column is named as times are; one called T must also rise."""
    if table.names[column] in ("t", "T") and not table.is_text(column):
        with np.errstate(invalid="ignore"):
            return bool(np.sum(np.diff(table.columns[column]) < 0) <= len(table.columns[0]) / 10)
    return table.is_named_time(column)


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
    if rows[-1] < len(table.columns[column]) - 1:
        raise DatasetError(
            f"{table.place(rows[-1] + 1)}: the last row has no time, so it may be a total and no "
            "sample. Remove it, or fill in the time."
        )
    steps = np.diff(times) / np.diff(rows)
    step = (times[-1] - times[0]) / (rows[-1] - rows[0])
    drift = np.abs(times - times[0] - step * (rows - rows[0])).max()
    usual = np.quantile(steps, 0.5, method="lower")
    odd = np.count_nonzero(np.abs(steps - usual) > 0.55 * usual)
    # Times rounded to the millisecond step by 0 or 1 at high rates, yet stay near their line.
    grain = 1.01 * steps[steps > 0].min(initial=math.inf)
    rounded = odd >= 3 and steps.min() >= 0 and max(np.ptp(steps), drift) <= grain
    if step <= 0 or (odd and not rounded):
        worst = int(np.abs(steps - usual).argmax())
        cause = (
            f"the time goes from {times[worst]:.15g} to {times[worst + 1]:.15g}, where the usual "
            f"step is {usual:.3g}"
        )
        if not known:
            raise DatasetError(
                f"{table.place(rows[worst + 1])}: {cause}. Rows may be missing, or several "
                "recordings joined (dataset.layout=long). To take the rows as evenly spaced, "
                "give dataset.sfreq."
            )
        return table.sfreq, f"Rows are taken as evenly spaced, but {cause}."

    unit = SECONDS.get(options.time_unit or "") or unit
    if unit is None and times[0] > 1e9:
        # Counted from 1970, the size of the number tells its unit.
        unit = 1.0 if times[0] < 1e11 else 1e-3 if times[0] < 1e14 else 1e-6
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
    common = [2.0 ** round(math.log2(exact)), round(exact, -2)]
    common.sort(key=lambda one: abs(one - exact))
    fits = (r for r in [*common, *(round(exact, n) for n in range(7))] if abs(r - exact) <= slack)
    return next(fits, exact), ""
