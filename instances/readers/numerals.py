"""Numbers as people and spreadsheets spell them."""

import re
import unicodedata
from collections.abc import Iterable

_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
COMPASS = {name: 22.5 * index for index, name in enumerate(_POINTS.split())}
_GAPS = {"", "-", "--", "na", "n/a", "nan", "null", "none", "inf", "-inf"}
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-"})
_SPACED = re.compile(r"[-+]?\d{1,3}([ '\u2019]\d{3})+([.,]\d*)?")
_PLAIN = re.compile(r"[-+]?(\d+(?:[.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def _tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    cell = cell.strip().removeprefix("'").removesuffix("%").removesuffix("°").strip()
    return re.sub(r"[^-+\d.,]", "", cell) if _SPACED.fullmatch(cell) else cell


def is_gap(cell: str) -> bool:
    """Whether a cell marks a missing value, as a spreadsheet's error such as #N/A does too."""
    return cell.casefold() in _GAPS or cell.startswith("#")


def is_ambiguous(cell: str) -> bool:
    """Whether the one mark in a number, as in 1,234, could be decimal or could group thousands."""
    return _EITHER.fullmatch(_tidy(cell)) is not None


def _mark(cell: str) -> str | None:
    """The decimal mark that a tidy cell proves: "" if it proves none, None if it is no number."""
    if _EITHER.fullmatch(cell):
        return ""
    if _PLAIN.fullmatch(cell):
        return "," if "," in cell else "." if "." in cell else ""
    return next((mark for mark, form in _GROUPED.items() if form.fullmatch(cell)), None)


def is_number(cell: str) -> bool:
    """Whether a cell is a number in any spelling."""
    return _mark(_tidy(cell)) is not None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, if some cells prove it and none contradicts it."""
    marks = {_mark(_tidy(cell)) for cell in cells} - {"", None}
    return marks.pop() if len(marks) == 1 else None


def to_number(cell: str, decimal: str | None) -> float | None:
    """A cell's value, or None. `decimal` settles the cells that are ambiguous by themselves."""
    tidy = _tidy(cell)
    mark = _mark(tidy)
    if mark is None or (decimal is None and _EITHER.fullmatch(tidy)):
        return None
    grouping = "." if (mark or decimal) == "," else ","
    value = float(tidy.replace(grouping, "").replace(",", "."))
    return value / 100 if cell.rstrip().endswith("%") else value
