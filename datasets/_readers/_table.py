"""From rows of cells to named columns: finding the header, and keeping every sample in place."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._errors import DatasetError, some
from .._text import name_key, tidy
from ._header import find_header, stated_rate, wide_header
from ._names import is_time, seconds, split_unit
from ._numbers import decimal_mark, is_missing, looks_numeric, number, numbers
from ._options import Options
from ._sheets import Row, Sheet, filled, sheets

_TOP_ROWS, _TOP_CELLS, _CHUNK_CELLS = 400, 4000, 500_000
_JUDGED_COLUMNS = 4096


@dataclass
class Table:
    """Columns of floats or of text. A column without a name has an empty one."""

    path: Path
    names: list[str]
    units: list[str]
    columns: list[NDArray[Any]]
    lines: NDArray[np.int64] | None = None
    """The line of the file that each row came from."""
    faults: dict[int, str] = field(default_factory=dict)
    """For a column, its first cell that is no number: an error only if the column is used."""
    sfreq: float | None = None
    """The rate that the file states."""

    def is_text(self, column: int) -> bool:
        return self.columns[column].dtype == object

    def is_named_time(self, column: int) -> bool:
        return is_time(self.names[column]) or seconds(self.units[column]) is not None

    def values(self, column: int) -> NDArray[np.float64]:
        if column in self.faults:
            raise DatasetError(self.faults[column])
        if self.is_text(column):
            raise DatasetError(
                f"{self.path}: the column {self.title(column)} holds text such as "
                f"{self.columns[column][-1]!r}, not samples. Check dataset.channels and "
                "dataset.layout."
            )
        return self.columns[column]

    def title(self, column: int) -> str:
        return self.names[column] or str(column + 1)

    def place(self, row: int) -> str:
        return f"{self.path}, " + (
            f"sample {row + 1}" if self.lines is None else f"line {self.lines[row]}"
        )

    def take(self, rows: slice) -> Self:
        lines = None if self.lines is None else self.lines[rows]
        return replace(self, columns=[column[rows] for column in self.columns], lines=lines)


def find_column(names: list[str], wanted: str | int, setting: str, path: Path) -> int:
    """The position of a column that a setting gives by name, or by its number from 1."""
    keys = [name_key(name) for name in names]
    for key in (name_key(wanted), name_key(split_unit(str(wanted))[0])):
        if key in keys:
            return keys.index(key)
    if type(wanted) is int and 1 <= wanted <= len(names):
        return wanted - 1
    raise DatasetError(
        f"dataset.{setting}: {path} has no column {wanted!r}. Give its number, or one of the "
        f"names: {some(filter(None, names), 20)}."
    )


def read_table(
    path: Path,
    options: Options,
    as_text: Callable[[list[str]], Collection[int]] = lambda names: (),
    waveforms: bool = False,
) -> Table:
    """Read a text file or workbook.

    `as_text` picks, by the names, the columns that stay text. With `waveforms`, each row stands
    alone: rows may differ in length, and the header may consist of numbers.
    """
    sheet, top = _sheet_with_numbers(path, options)
    body = [cells for _, cells in top[len(top) // 2 :]]
    body = body[: max(3, _TOP_CELLS // len(body[0]))]
    # Far to the right there are only samples, and judging each column would take long.
    widest = max(map(filled, body))
    width = Counter(map(len, body)).most_common(1)[0][0]
    body = [cells[:_JUDGED_COLUMNS] for cells in body]
    numeric = _numeric_columns(body) + list(range(_JUDGED_COLUMNS, widest))
    if waveforms:
        start, header, units = wide_header(top, options)
    else:
        start, header, units = find_header(sheet, top, numeric, width, options)

    width = max(len(header), *(len(cells) for line, cells in top if line >= start))
    pairs = [split_unit(tidy(cell)) for cell in header] + [("", "")] * (width - len(header))
    names = [name for name, _ in pairs]
    units = [tidy(unit).strip("()[]'") for unit in units] + [""] * (width - len(units))
    table = Table(path, names, [a or b for (_, a), b in zip(pairs, units, strict=False)], [])
    table.sfreq = stated_rate(sheet, top, start)

    texts = set(as_text(names)) | _text_columns(body, numeric)
    sample = (cells[n] for cells in body for n in numeric if n < len(cells) and n not in texts)
    decimal = options.decimal or decimal_mark(path, sample)
    last = max([numeric[-1], *(n for n, name in enumerate(names) if name)])
    needed = 0 if waveforms else last + 1 if sheet.delimiter == " " else numeric[-1] + 1
    timed = any(map(table.is_named_time, range(len(header))))
    blanks = "skip" if waveforms or timed else options.blank_rows
    rows = _aligned(sheet, start, width, needed, blanks, single=last == 0)
    _fill(table, rows, texts, decimal)
    return table


def _numeric_columns(body: list[list[Any]]) -> list[int]:
    votes: Counter[int] = Counter()
    for cells in body:
        for n, cell in enumerate(cells):
            votes[n] += 2 if looks_numeric(cell) else 0 if is_missing(cell) else -1
    return sorted(n for n, vote in votes.items() if vote > 0)


def _text_columns(body: list[list[Any]], numeric: list[int]) -> set[int]:
    """Columns of words. One with anything like a number in it is a channel with a fault."""
    texts = set()
    for n in set(range(max(map(len, body)))) - set(numeric):
        cells = [cells[n] for cells in body if n < len(cells) and not is_missing(cells[n])]
        if cells and not any(re.fullmatch(r"\W?[\d.,]+ ?\D{0,3}", tidy(cell)) for cell in cells):
            texts.add(n)
    return texts


def _sheet_with_numbers(path: Path, options: Options) -> tuple[Sheet, list[Row]]:
    """The sheet that holds the signal, and its first rows that are not blank."""
    found = []
    for sheet in sheets(path, options):
        top = list(islice((row for row in sheet.rows() if filled(row[1])), _TOP_ROWS))
        if top and _numeric_columns(
            [cells[:_JUDGED_COLUMNS] for _, cells in top[len(top) // 2 :][:3]]
        ):
            found.append((sheet, top))
    if not found:
        raise DatasetError(
            f"{path} holds no table of numbers. Check dataset.pattern, dataset.delimiter and "
            "dataset.skip_rows, or leave the file out."
        )
    if len(found) > 1:
        raise DatasetError(
            f"{path} has numbers on several sheets: {some(sheet.name for sheet, _ in found)}. "
            "Choose one with dataset.sheet."
        )
    return found[0]


def _aligned(
    sheet: Sheet, start: int, width: int, needed: int, blanks: str | None, single: bool
) -> Iterator[Row]:
    """The rows of samples, all of one width."""
    pending: list[int] = []
    for line, cells in sheet.rows():
        if line < start:
            continue
        if not cells or (cells[0] == "" and not filled(cells)):
            # Among several columns, a line without even separators cannot be a row of cells.
            if blanks != "skip" and (cells or single):
                pending.append(line)
            continue
        if pending and blanks is None:
            raise DatasetError(
                f"{sheet.path}, line {pending[0]}: an empty row amid the samples is either a "
                "missing sample or just a gap in the table. Say which with "
                "dataset.blank_rows=missing or dataset.blank_rows=skip."
            )
        if pending:
            yield from ((blank, [""] * width) for blank in pending)
            pending = []
        if len(cells) != width:
            if len(cells) < needed or filled(cells) > width:
                shown = some((tidy(cell)[:20] for cell in cells), 4)
                raise DatasetError(
                    f"{sheet.path}, line {line}: {len(cells)} cells where other rows have "
                    f"{needed or width} ({shown}). The file may be cut short "
                    "or its separator misread: mend the line, or set dataset.delimiter or "
                    "dataset.skip_rows."
                )
            cells = cells[:width] + [""] * (width - len(cells))
        yield line, cells


def _fill(table: Table, rows: Iterator[Row], texts: set[int], decimal: str | None) -> None:
    """Convert a chunk at a time: cells take eight times the memory of their values."""
    pieces: list[list[NDArray[Any]]] = [[] for _ in table.names]
    lines: list[tuple[int, ...]] = []
    while chunk := list(islice(rows, max(16, _CHUNK_CELLS // len(pieces)))):
        lines.append(tuple(line for line, _ in chunk))
        for n, cells in enumerate(zip(*(cells for _, cells in chunk), strict=True)):
            if n in texts:
                tidied = {cell: tidy(cell) for cell in set(cells)}
                pieces[n].append(np.array([tidied[cell] for cell in cells], dtype=object))
                continue
            values, wrong = numbers(cells, decimal)
            pieces[n].append(values)
            if wrong is not None and n not in table.faults:
                marked = any(number(cells[wrong], mark) is not None for mark in ("point", "comma"))
                table.faults[n] = (
                    f"{table.path}, line {lines[-1][wrong]}, column {table.title(n)}: "
                    f"{str(cells[wrong])[:40]!r} is not a number"
                    + (" with this file's decimal mark (dataset.decimal)" if marked else "")
                    + ". Correct or empty the cell. dataset.exclude leaves out a column, and "
                    "dataset.skip_rows the lines above a table."
                )
    table.columns = [np.concatenate(column) for column in pieces]
    table.lines = np.fromiter(chain.from_iterable(lines), np.int64)
