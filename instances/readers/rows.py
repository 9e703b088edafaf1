"""Which rows below a header are data, and which are remarks, sums and footnotes."""

import re
from collections.abc import Callable, Iterator

from wflo.instances.notes import Caution
from wflo.instances.readers.headers import ROLES, parse_header
from wflo.instances.readers.numerals import is_number
from wflo.instances.readers.table import SUMMARIES, Row, Table
from wflo.instances.readers.text import quoted
from wflo.models.errors import InputError

_MARKED = re.compile(r"[*©†]|(sources?|notes?|quelle|remarks?)\s*:", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_MOST_NOTED = 5


def body(table: Table, raw: Callable[[], Iterator[Row]], start: int, end: float) -> Iterator[Row]:
    """The data between two lines, with as many cells as the header. What is left out is noted."""
    header, width = table.header, len(table.header)
    named = max(index for index, name in enumerate(header, 1) if name)
    gap, remarks, last = 0, 0, start
    for line, cells in raw():
        if line <= start or line >= end:
            continue
        if cells == header or not "".join(cells).strip():
            gap += 1
            continue
        if cells[0][:1] == "#" and _is_remark(cells, header):
            if any(map(is_number, cells[1:])) and (remarks := remarks + 1) <= _MOST_NOTED:
                _leave(table, line, Caution("starts with # and is left out, but has numbers"))
            continue
        if (cells[0] or "".join(cells[:2])).strip(" :").casefold() in SUMMARIES:
            _leave(table, line, "the summary row is left out")
            continue
        if len(cells) > named and "".join(cells[named:]).strip():
            raise InputError(
                f"{table.place}, {table.row_word} {line}: has more cells than the header's "
                f"{named}; name every column, and quote any value that holds the separator, such "
                "as a decimal comma"
            )
        if gap and last > start:
            table.breaks[line] = gap
        gap, last = 0, line
        yield line, cells if len(cells) >= width else cells + [""] * (width - len(cells))


def footnote_line(table: Table, last_rows: list[Row], start: int) -> float:
    """The first line of the text under a table, or infinity."""
    first = float("inf")
    # In a table of names, text cannot be told from data.
    for line, cells in reversed(last_rows if sum(map(_holds_numbers, table.header)) > 1 else []):
        words = [cell.strip() for cell in cells if cell.strip()]
        if not words or words[0].startswith("#"):
            continue
        numbers = sum(map(is_number, words))
        text = " ".join(words) if table.separator == " " else words[0]
        least = 2 if _holds_numbers(table.header[0]) else 4
        is_sentence = not numbers and len(re.findall(r"[^\W\d]{2,}", " ".join(words))) >= least
        if line <= start or not (is_sentence or (numbers <= 1 and _MARKED.match(text))):
            break
        first = line
        _leave(table, line, f"the footnote {quoted(text)} is left out")
    return first


def _is_remark(cells: list[str], header: list[str]) -> bool:
    """Whether a row that starts with # is a remark, and not a turbine called #1 or # 1."""
    if _SPREADSHEET_ERROR.fullmatch(cells[0].strip()):
        return False
    if _holds_numbers(header[0]) or not any(map(is_number, cells[1:])):
        return True
    return cells[0][1:2] in ("", " ", "#") and not re.fullmatch(r"# \d\S*", cells[0].strip())


def _holds_numbers(name: str) -> bool:
    return any(role.quantity and parse_header(name).fits(key) for key, role in ROLES.items())


def _leave(table: Table, line: int, text: str) -> None:
    note = type(text)(f"{table.label}, {table.row_word} {line}: {text}")
    if note not in table.notes:
        table.notes.append(note)
