"""The one reader of table files: it finds the separator, the header and the rows."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from wflo.instances.readers.headers import is_known, is_unit, parse_header
from wflo.instances.readers.numerals import is_number
from wflo.instances.readers.rows import body, footnote_line
from wflo.instances.readers.table import Row, Table
from wflo.instances.readers.text import MAX_TABLE_MB, decode, read_bytes, suffix_of
from wflo.instances.readers.workbook import sheet_rows
from wflo.models.checks import Floats
from wflo.models.errors import InputError

MAX_COLUMNS = 2000
OWN_HEADER = ["id", "x_m", "y_m", "type"]
_SEPARATORS = ("\t", ";", "|", ",", " ")
_SEARCHED_ROWS = 200
_MANY_LINES = 10_000
_OTHER_FORMATS = {
    ".xls": "save it as .xlsx or CSV",
    ".ods": "save it as .xlsx or CSV",
    ".dxf": "export it as GeoJSON or a GeoPackage",
    **dict.fromkeys((".lib", ".gwc"), "export the climate at hub height as a .tab or a .wrg"),
    ".nc": "give its data as CSV",
}


@dataclass(frozen=True)
class Cells:
    """A file's rows before a header is sought. A workbook has no `lines` and no `separator`."""

    raw: Callable[[], Iterator[Row]]
    word: str
    lines: list[str]
    separator: str = ""

    def filled(self) -> Iterator[Row]:
        """The rows that hold anything."""
        return (row for row in self.raw() if "".join(row[1]).strip())

    def top(self) -> list[Row]:
        """The first of those."""
        return list(islice(self.filled(), _SEARCHED_ROWS))


def read_cells(path: Path, notes: list[str], sheet: str | None = None) -> Cells:
    """The rows of a CSV-like or xlsx file."""
    if advice := _OTHER_FORMATS.get(suffix_of(path)):
        raise InputError(f"{path}: {path.suffix} files are not read here; {advice}")
    data = read_bytes(path, MAX_TABLE_MB)
    if data.startswith(b"PK\x03\x04"):
        return Cells(sheet_rows(data, path, sheet, notes).__iter__, "row", [])
    lines = decode(data, path, notes).split("\n")
    separator = _separator(path, lines)
    return Cells(partial(_split, path, lines, separator), "line", lines, separator)


def read_table(
    path: Path, notes: list[str], names: dict[str, str] | None = None, sheet: str | None = None
) -> Table:
    """A CSV-like or xlsx file. `names` gives the header of a role that is not found by itself."""
    return headed(path, read_cells(path, notes, sheet), notes, names or {})


def headed(path: Path, cells: Cells, notes: list[str], names: dict[str, str]) -> Table:
    """The table under the header that is found among the cells."""
    start, header = _header(path, cells.top(), names)
    return table_below(path, cells, start, header, notes, names)


def table_below(
    path: Path, cells: Cells, start: int, header: list[str], notes: list[str], names: dict[str, str]
) -> Table:
    """The table of the rows after line `start`."""
    table = Table(str(path), path.name, header, list[Row]().__iter__, notes, cells.word)
    table.separator, table.names, table.is_own = cells.separator, names, header[:4] == OWN_HEADER
    end = footnote_line(table, _last_rows(path, cells), start)
    table.rows = partial(body, table, cells.raw, start, end)
    if next(table.rows(), None) is None:
        raise InputError(f"{path}: has no rows below the header")
    if len(cells.lines) > _MANY_LINES:
        table.plain = partial(_plain, cells, start, len(header))
    return table


def _last_rows(path: Path, cells: Cells) -> list[Row]:
    if len(cells.lines) <= _MANY_LINES:
        return list(cells.raw())[-_SEARCHED_ROWS:]
    before = len(cells.lines) - _SEARCHED_ROWS
    try:
        return [(before + n, row) for n, row in _split(path, cells.lines[before:], cells.separator)]
    except InputError:  # The cut fell inside a quoted cell.
        return []


def _plain(cells: Cells, start: int, width: int, decimal: str | None) -> Floats | None:
    """All cells at once, if each is a plain finite number. That is many times faster."""
    lines, separator = cells.lines[start:], cells.separator
    if decimal == ",":
        if separator == "," or any("." in line for line in lines):
            return None
        lines = [line.replace(",", ".") for line in lines]
    elif decimal is None and separator == ";":
        return None
    try:
        delimiter = None if separator == " " else separator
        values = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    return values if values.shape[1] == width and (np.abs(values) <= 1e15).all() else None


def _split(path: Path, lines: list[str], separator: str) -> Iterator[Row]:
    ended: Iterator[str] = (line + "\n" for line in lines)
    if separator == " ":
        # A unit in brackets belongs to the name before it.
        ended = (re.sub(r" (?=[\[(])", "", " ".join(line.split())) + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    last = 0
    try:
        for cells in reader:
            if reader.line_num == len(lines) and cells and cells[-1].endswith("\n"):
                raise csv.Error("a quotation mark is never closed")
            yield last + 1, cells
            last = reader.line_num
    except csv.Error as error:
        raise InputError(f"{path}, line {last + 1}: {error}") from None


def _separator(path: Path, lines: list[str]) -> str:
    """The first separator that frees a number in most of the rows where any separator does."""
    if declared := re.fullmatch(r'"?sep=([\t;|, ])"?', lines[0].strip(" ,;") or "-", re.IGNORECASE):
        return declared[1]
    sample = [line[:2000] for line in islice(filter(str.strip, lines), _SEARCHED_ROWS)]
    numeric, split = {}, {}
    for separator in _SEPARATORS:
        rows = [next(csv.reader([line.strip()], delimiter=separator)) for line in sample]
        split[separator] = sum(len(row) > 1 for row in rows)
        numeric[separator] = sum(len(row) > 1 and any(map(is_number, row)) for row in rows)
    score = numeric if any(numeric[separator] for separator in _SEPARATORS[:-1]) else split
    return next(s for s in _SEPARATORS if 2 * score[s] > max(score.values()) or s == " ")


def _header(path: Path, top: list[Row], names: dict[str, str]) -> tuple[int, list[str]]:
    """The header's last line and its cells. It is the row of words with the most known names."""
    named = {name.casefold() for name in names.values()}
    best, rank, values = None, (0, 1), 0
    for index, (_, cells) in enumerate(top):
        if len(cells) > MAX_COLUMNS:
            raise InputError(f"{path}: has more than {MAX_COLUMNS:,} columns")
        words = [cell.strip() for cell in cells if cell.strip()]
        known = sum(word.casefold() in named or is_known(word) for word in words)
        numbers = sum(map(is_number, words))
        if numbers > 1 and known < 2 and rank[0] > 1 and (values := values + 1) > 1:
            break
        if (not numbers or known > 1) and len(words) > 1:
            # A header above a single row of values, or among them, only says where the data are.
            follows_place = (
                best is not None
                and not numbers
                and known > 1
                and cells != top[best][1]
                and _is_place(top[best:index])
            )
            if follows_place or ((known, len(words)) > rank and not values):
                best, rank, values = index, (known, len(words)), 0
    if best is None:
        raise InputError(f"{path}: has no header; put a row of column names above the values")
    line, cells = top[best]
    header = [" ".join(cell.split()) for cell in cells]
    header = header[1:] if header[0] == "#" and len(header) > len(top[-1][1]) else header
    header[0] = header[0].lstrip("# ") or header[0]
    for below, units in top[best + 1 : best + 2]:
        in_brackets = all(re.fullmatch(r"\s*([\[(].*[\])])?\s*", unit) for unit in units)
        if (in_brackets or any(map(is_unit, units))) and not any(map(is_number, units)):
            for index, unit in enumerate(units[: len(header)]):
                header[index] += f" [{unit.strip('[]() ')}]" if unit.strip("[]() ") else ""
            line = below
    if (
        top[0][1][0].strip() == "TOA5"
    ):  # Campbell's loggers add a row that says how values were made.
        line = top[min(best + 2, len(top) - 1)][0]
    return line, header


def _is_place(rows: list[Row]) -> bool:
    """Whether some rows are a title block: names and values in one row, or in one row each."""
    words = [[cell for cell in cells if cell.strip()] for _, cells in rows]
    if any(map(is_number, words[0])):
        return True
    place = [parse_header(word) for word in words[0]]
    return len(rows) == 2 and any(header.fits("latitude") for header in place)
