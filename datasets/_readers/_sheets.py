"""Text files and workbooks as rows of cells."""

import csv
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._errors import DatasetError, some
from .._text import decode, name_key
from ._options import MAX_TABLE_BYTES, Options, check_bytes

Row = tuple[int, list[Any]]
"""A line's number and its cells: text, or in a workbook floats too. A blank line has none."""

WORKBOOKS = (".xlsx", ".xlsm")
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " "}
# "#N/A" and "#7" are cells, and "#," starts a header.
_COMMENT = re.compile(r"\s*(#(?![,;\t\d]|N/A|[A-Z/0]+[!?])|%|//|```)")
_COMMA_NUMBER = r"[-+\u2212]?\d+(,\d+)?([eE][-+]?\d+)?"


@dataclass
class Sheet:
    """The cells of a worksheet, or the lines of a text file and what separates their cells."""

    path: Path
    name: str = ""
    cells: list[Row] = field(default_factory=list)
    lines: list[tuple[int, str]] = field(default_factory=list)
    comments: list[tuple[int, str]] = field(default_factory=list)
    delimiter: str = ""

    def rows(self) -> Iterator[Row]:
        yield from self.cells
        if self.delimiter == " ":
            yield from ((number, self.split(line)) for number, line in self.lines)
        elif self.lines:
            texts = (line + "\n" for _, line in self.lines)
            reader = csv.reader(texts, delimiter=self.delimiter, skipinitialspace=True)
            done = 0
            for cells in reader:
                (number, line), done = self.lines[done], reader.line_num
                yield number, cells if len(cells) > 1 or line.strip() else []

    def split(self, line: str) -> list[str]:
        if self.delimiter != " ":
            return next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        if '"' in line:
            return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]
        # A unit in brackets belongs to the name before it.
        return (
            re.findall(r"\S+(?: +[(\[][^\d\s]+[)\]])?", line)
            if " (" in line or " [" in line
            else line.split()
        )


def filled(cells: list[Any]) -> int:
    """How many cells there are, up to the last that holds anything."""
    size = len(cells)
    while size and isinstance(cells[size - 1], str) and not cells[size - 1].strip():
        size -= 1
    return size


def sheets(path: Path, options: Options) -> list[Sheet]:
    """The one sheet of a text file, or those of a workbook that `options.sheet` allows."""
    check_bytes(path, path.stat().st_size, MAX_TABLE_BYTES)
    if path.suffix.lower() in (".xls", ".ods", ".sav", ".numbers"):
        raise DatasetError(f"{path}: {path.suffix} is not read. Save it as .xlsx or .csv.")
    if options.reader == "xlsx" or path.suffix.lower() in WORKBOOKS:
        return _worksheets(path, options)
    return [_text(path, options)]


def _text(path: Path, options: Options) -> Sheet:
    with path.open("rb") as file:
        head = file.read(2000)
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50 and b"\xff" not in head[:2]:
        raise DatasetError(
            f"{path} is not a text table. Name its format with dataset.reader, or leave it out."
        )
    sheet, declared = Sheet(path), None
    for number, line in enumerate(decode(path, options.encoding).rstrip("\x1a\0").split("\n"), 1):
        if number == 1 and (found := re.fullmatch(r'"?sep=(.)"?\s*', line)):
            declared = found[1]
        elif number > options.skip_rows:
            (sheet.comments if _COMMENT.match(line) else sheet.lines).append((number, line))
    given = options.delimiter or declared
    sheet.delimiter = _DELIMITERS.get(given, given) if given else _delimiter(sheet, options)
    return sheet


def _delimiter(sheet: Sheet, options: Options) -> str:
    top = [line[:4000] for _, line in sheet.lines[:400] if line.strip()]
    body = [re.sub(r'"[^"]*"', "0", line) for line in top[len(top) // 2 :]]

    def usual(pattern: str) -> bool:
        return sum(bool(re.search(pattern, line)) for line in body) > len(body) / 2

    for mark, pattern in [
        (";", ";"),
        (",", ",\t"),
        ("\t", "\t"),
        ("|", r"\|"),
        ("\u060c", "\u060c"),
    ]:
        if usual(pattern):
            return mark
    if not usual(","):
        return " " if usual(r"\S +\S") else ";"
    if usual(rf"^ *{_COMMA_NUMBER} +{_COMMA_NUMBER}( |$)"):
        return " "
    if options.decimal == "comma" and usual(rf"^ *{_COMMA_NUMBER} *$"):
        return ";"
    if options.decimal is None and all(re.fullmatch(rf"\s*{_COMMA_NUMBER}\s*", x) for x in body):
        first = next(
            n for n, line in enumerate(top) if re.fullmatch(rf"\s*{_COMMA_NUMBER}\s*", line)
        )
        if first == 0 or "," not in top[first - 1]:
            raise DatasetError(
                f"{sheet.path}: lines such as {next(x for x in body if ',' in x).strip()!r} are "
                "either one number with a decimal comma, or two whole numbers. "
                "Say which with dataset.decimal=comma or dataset.decimal=point."
            )
    return ","


def _worksheets(path: Path, options: Options) -> list[Sheet]:
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings():
        # openpyxl warns of styles and validation rules that it drops.
        warnings.simplefilter("ignore")
        unpacked = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
        check_bytes(path, unpacked, MAX_TABLE_BYTES)
        pages = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
        if options.sheet is not None:
            names = [page.title for page in pages]
            pages = [page for page in pages if name_key(page.title) == name_key(options.sheet)] or [
                page for number, page in enumerate(pages, 1) if number == options.sheet
            ]
            if not pages:
                raise DatasetError(
                    f"dataset.sheet: {path} has no sheet {options.sheet!r}. "
                    f"Choose from {some(names)}."
                )
        return [Sheet(path, page.title, _cells(page, options.skip_rows)) for page in pages]


def _cells(page: Any, skip: int) -> list[Row]:
    # Some programs store a wrong size for the sheet, which would cut the table short.
    page.reset_dimensions()
    rows = [
        (
            number,
            ["" if v is None else float(v) if type(v) in (int, float) else str(v) for v in row],
        )
        for number, row in enumerate(page.iter_rows(values_only=True), 1)
        if number > skip
    ]
    width = max((len(cells) for _, cells in rows), default=0)
    return [(number, cells + [""] * (width - len(cells))) for number, cells in rows]
