"""The one reader of table files: it finds the separator, the header and the rows."""

import csv
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from wflo.instances.readers.headers import is_known, is_unit
from wflo.instances.readers.numerals import is_number
from wflo.instances.readers.table import Row, Table
from wflo.instances.readers.text import MAX_TABLE_MB, decode, read_bytes
from wflo.instances.readers.workbook import sheet_rows
from wflo.models.errors import InputError

MAX_COLUMNS = 2000
_SEPARATORS = ("\t", ";", "|", ",", " ")
_SEARCHED_ROWS = 200
_SUMMARIES = {"total", "totals", "grand total", "sum", "summe", "mean", "average"}
_OTHER_FORMATS = {
    ".xls": "save it as .xlsx or CSV",
    ".ods": "save it as .xlsx or CSV",
    **dict.fromkeys((".shp", ".gpkg", ".kml", ".kmz", ".dxf"), "export it as GeoJSON"),
    **dict.fromkeys(
        (".wrg", ".rsf"), "a resource that varies over the site is not modelled; give a .tab"
    ),
    **dict.fromkeys((".lib", ".gwc"), "export the climate at hub height as a .tab"),
    ".nc": "give its data as CSV",
}


def read_table(
    path: Path, notes: list[str], names: dict[str, str] | None = None, sheet: str | None = None
) -> Table:
    """A CSV-like or xlsx file. `names` gives the header of a role that is not found by itself."""
    if advice := _OTHER_FORMATS.get(path.suffix.lower()):
        raise InputError(f"{path}: {path.suffix} files are not read; {advice}")
    data, names = read_bytes(path, MAX_TABLE_MB), names or {}
    raw: Callable[[], Iterator[Row]]
    if data.startswith(b"PK\x03\x04"):
        raw, separator, word = sheet_rows(data, path, sheet, notes).__iter__, "", "row"
    else:
        lines = decode(data, path, notes).split("\n")
        separator, word = _separator(path, lines), "line"
        raw = partial(_split, path, lines, separator)
    start, header = _header(path, list(islice(_filled(raw()), _SEARCHED_ROWS)), names)
    rows = partial(_body, raw, start, header, f"{path}, {word}", notes)
    if next(rows(), None) is None:
        raise InputError(f"{path}: has no rows below the header")
    return Table(str(path), path.name, header, rows, notes, word, separator, names=names)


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


def _filled(rows: Iterator[Row]) -> Iterator[Row]:
    return (row for row in rows if "".join(row[1]).strip())


def _header(path: Path, top: list[Row], names: dict[str, str]) -> tuple[int, list[str]]:
    """The header's last line and its cells. It is the row of words with the most known names."""
    named = {name.casefold() for name in names.values()}
    best, rank = None, (0, 1)
    for index, (_, cells) in enumerate(top):
        if len(cells) > MAX_COLUMNS:
            raise InputError(f"{path}: has more than {MAX_COLUMNS:,} columns")
        words = [cell.strip() for cell in cells if cell.strip()]
        known = sum(word.casefold() in named or is_known(word) for word in words)
        numbers = sum(map(is_number, words))
        if numbers > 1 and known < 2 and rank[0] > 1:
            break
        if (not numbers or known > 1) and (known, len(words)) > rank and len(words) > 1:
            best, rank = index, (known, len(words))
    if best is None:
        raise InputError(f"{path}: has no header; put a row of column names above the values")
    line, cells = top[best]
    header = [" ".join(cell.split()) for cell in cells]
    header = header[1:] if header[0] == "#" and len(header) > len(top[-1][1]) else header
    header[0] = header[0].lstrip("# ") or header[0]
    for below, units in top[best + 1 : best + 2]:
        if any(map(is_unit, units)) and not any(map(is_number, units)):
            for index, unit in enumerate(units[: len(header)]):
                header[index] += f" [{unit.strip('[]() ')}]" if is_unit(unit) else ""
            line = below
    return line, header


def _body(
    raw: Callable[[], Iterator[Row]], start: int, header: list[str], place: str, notes: list[str]
) -> Iterator[Row]:
    width = len(header)
    named = max(index for index, name in enumerate(header, 1) if name)
    for line, cells in _filled(raw()):
        if line <= start or cells == header or (cells[0][:1] == "#" and _is_comment(cells)):
            continue
        if (cells[0] or "".join(cells[:2])).strip(" :").casefold() in _SUMMARIES:
            if (note := f"{Path(place).name} {line}: the summary row is left out") not in notes:
                notes.append(note)
            continue
        if len(cells) > named and "".join(cells[named:]).strip():
            raise InputError(
                f"{place} {line}: has more cells than the header's {named}; name every column, "
                "and quote any value that holds the separator, such as a decimal comma"
            )
        yield line, cells if len(cells) >= width else cells + [""] * (width - len(cells))


def _is_comment(cells: list[str]) -> bool:
    """Whether a row that starts with # is a remark, and not a turbine called #1."""
    return cells[0][1:2] in ("", " ", "#") or not any(map(is_number, cells))
