"""A wind rose laid out as a matrix of speed by sector, turned into one row per state."""

import re
from pathlib import Path

import numpy as np

from wflo.instances.notes import noter
from wflo.instances.readers.headers import parse_header
from wflo.instances.readers.numerals import COMPASS, is_number, to_number
from wflo.instances.readers.table import SUMMARIES, Row, Table
from wflo.instances.readers.tabular import Cells
from wflo.instances.readers.text import quoted
from wflo.instances.readers.units import UNITS
from wflo.models.errors import InputError
from wflo.models.wind import even_width

_NUMBER = r"(\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)"
_LABEL = re.compile(rf"([<>≤≥]=?)? *{_NUMBER} *(?:(?:[-\u2013]|to) *<? *{_NUMBER})? *(\+)? *(\D*)")
Span = tuple[float | None, float | None]


def matrix_table(path: Path, cells: Cells, notes: list[str]) -> Table | None:
    """The states, if a row of the file heads the columns with directions or with speeds."""
    top = cells.top()
    start = next((index for index, (_, row) in enumerate(top) if _is_heading(row)), None)
    if start is None:
        return None
    rows = [row for row in cells.filled() if row[0] >= top[start][0]]
    heading = rows[0][1]
    columns = [index for index, cell in enumerate(heading) if index and _span(cell)]
    body = [row for row in rows[1:] if _span(row[1][0])]
    across, down = [heading[index] for index in columns], [row[0] for _, row in body]
    by_column = _directions(across) is not None
    directions = _directions(across if by_column else down)
    if directions is None or not body or (by_column and _directions(down) is not None):
        return None
    calm = _calm(path, rows, body, cells.word)
    titles = [cell for _, row in top[:start] for cell in row]
    speeds, unit = _speeds(down if by_column else across, [heading[0], *titles])
    note = noter(path.name, notes)
    note(f"read as a matrix of {len(speeds)} speeds by {len(directions)} sectors")
    states: list[Row] = [(line, ["0", "0", share]) for line, share in calm]
    for i, (line, row) in enumerate(body):
        for j, index in enumerate(columns):
            if index >= len(row):
                raise InputError(f"{path}, {cells.word} {line}: has fewer cells than the header")
            sector, step = (j, i) if by_column else (i, j)
            share = "0" if row[index].strip() in ("", "-") else row[index]
            states.append((line, [f"{directions[sector]:e}", f"{speeds[step]:.12e}", share]))
    header = ["direction_deg", f"speed_ms [{unit}]", "probability"]
    table = Table(str(path), path.name, header, states.__iter__, notes, cells.word, cells.separator)
    table.is_own, table.has_sectors = True, True
    return table


def _is_heading(row: list[str]) -> bool:
    labels = [cell for cell in row[1:] if cell.strip() and not _is_margin(cell)]
    starts_with_a_name = not _span(row[0]) and not re.match(r"\d", row[0])
    return len(labels) >= 3 and starts_with_a_name and all(map(_span, labels))


def _is_margin(cell: str) -> bool:
    return re.sub(r"[\[(].*|[:%]", "", cell).strip().casefold() in SUMMARIES


def _calm(path: Path, rows: list[Row], body: list[Row], word: str) -> list[tuple[int, str]]:
    """The shares in a row called Calm. Any other row with numbers must be a sum."""
    shares = []
    for line, row in (row for row in rows[1:] if row not in body):
        numbers = [cell for cell in row[1:] if is_number(cell)]
        if row[0].strip().casefold().startswith("calm") and len(set(numbers)) == 1 == len(numbers):
            shares.append((line, numbers[0]))
        elif len(numbers) > 1 and not _is_margin(row[0]):
            raise InputError(f"{path}, {word} {line}: {quoted(row[0])} is no speed or direction")
    return shares


def _span(cell: str) -> Span | None:
    """A label's two ends, which are equal for one value. An open end is None."""
    if (point := COMPASS.get(cell.strip().upper())) is not None:
        return point, point
    found = _LABEL.fullmatch(cell.strip())
    if not found or (found[5] and not parse_header(f"v [{found[5]}]").unit):
        return None
    low, high = (
        to_number(text, "," if "," in text else ".") for text in (found[2], found[3] or found[2])
    )
    sign = (found[1] or found[4] or " ")[0]
    return (None, high) if sign in "<≤" else (low, None) if sign in ">≥+" else (low, high)


def _directions(labels: list[str]) -> list[float] | None:
    """The centres of the sectors, if the labels divide the circle evenly."""
    spans = [_span(label) or (None, None) for label in labels]
    centres = [a + (b - a) % 360 / 2 for a, b in spans if a is not None and b is not None]
    whole = len(centres) == len(labels) >= 4 and max(centres) > 180
    return centres if whole and even_width(np.array(centres)) else None


def _speeds(labels: list[str], titles: list[str]) -> tuple[list[float], str]:
    """The middle of each bin, and the unit. An open bin is as wide as its neighbour."""
    spans = [_span(label) or (0, 0) for label in labels]
    widths = [b - a for a, b in spans if a is not None and b is not None] or [0]
    middles = [
        (b or 0) / 2 if a is None else a + (widths[-1] if b is None else b - a) / 2
        for a, b in spans
    ]
    if re.search("upper", titles[0], re.IGNORECASE) and not any(widths):
        middles = [(a + b) / 2 for a, b in zip([0, *middles], middles, strict=False)]
    suffixes = [found[5] for label in labels if (found := _LABEL.fullmatch(label.strip()))]
    texts = [*suffixes, *(inner for text in titles for inner in re.split(r"[\[\]()\\]", text))]
    units = [parse_header(f"v [{text}]").unit for text in texts]
    known = (unit for unit in units if unit in UNITS["speed"] or unit in UNITS["Beaufort force"])
    return middles, next(known, "m/s")
