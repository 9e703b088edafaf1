"""WAsP's observed wind climates (.tab)."""

import re
from pathlib import Path

import numpy as np

from wflo.instances.readers.numerals import to_number
from wflo.instances.readers.text import MAX_DOCUMENT_MB, quoted, read_text
from wflo.models.checks import Floats, column, number, positive, whole
from wflo.models.errors import InputError, located
from wflo.models.wind import Wind

_SUM_TOLERANCE = 0.02


def read_tab(path: Path, notes: list[str], normalise: bool | None = None) -> Wind:
    """Sectors with a histogram each. A bin stands at the middle between its edges."""
    lines = enumerate(read_text(path, MAX_DOCUMENT_MB, notes).split("\n"), 1)
    filled = [(line, text) for line, text in lines if text.strip(' \t;,"') and text[0] != "#"]
    rows = [(line, _numbers(text)) for line, text in filled]
    start = next((i for i in range(1, len(rows) - 2) if _is_heading(rows[i - 1 : i + 2])), None)
    if start is None:
        raise InputError(
            f"{path}: is not a WAsP .tab file, which has a title; latitude, longitude and height; "
            "the number of sectors, a speed factor and an offset; a frequency per sector; and bins"
        )
    (_, place), (_, heading), (_, shares) = rows[start - 1 : start + 2]
    for (line, values), (_, text) in zip(rows[start + 2 :], filled[start + 2 :], strict=True):
        if len(values) != len(shares) + 1:
            raise InputError(
                f"{path}, line {line}: expected a speed and {len(shares)} frequencies, "
                f"got {quoted(text.strip())}"
            )
    bins = np.array([values for _, values in rows[start + 2 :]])
    with located(path):
        count = whole("the number of sectors", heading[0], 1)
        edges = column("the bins' upper edges", bins[:, 0], 0) * positive(
            "speed factor", heading[1]
        )
        if (np.diff(edges) <= 0).any():
            raise InputError("the bins' upper edges must rise")
        probability = _joint(column("sector frequencies", shares, 0), bins[:, 1:], normalise)
        speed = (np.concatenate([[0], edges[:-1]]) + edges) / 2
        step, sector = np.nonzero(probability)
        direction = (number("the offset", heading[2]) + 360 / count * sector) % 360
        height = place[2] if place[2] > 0 else None
        return Wind(direction, speed[step], probability[step, sector], 0, height, 360 / count)


def _numbers(text: str) -> list[float]:
    """The numbers on a line, or none if it holds anything else."""
    cells = re.split(r"[\s;]+", text.replace('"', " ").strip(" \t;"))
    if len(cells) == 1 or any(cell.endswith(",") for cell in cells):
        cells = re.split(r"[\s,]+", text.replace('"', " ").strip(" \t,"))
    values = [to_number(cell, "," if "," in cell else ".") for cell in cells]
    return [] if None in values else [value for value in values if value is not None]


def _is_heading(rows: list[tuple[int, list[float]]]) -> bool:
    (_, place), (_, heading), (_, shares) = rows
    return len(place) >= 3 and len(heading) in (3, 4) and 0 < heading[0] == len(shares)


def _joint(shares: Floats, within: Floats, normalise: bool | None) -> Floats:
    """The probability of each bin and sector, from per cent by sector and per mille within it."""
    column("the bins' frequencies", within.ravel(), 0)
    totals = within.sum(axis=0)
    sums = {"the sector frequencies": (shares.sum(), 100)}
    sums |= {f"the bins of sector {s + 1}": (totals[s], 1000) for s in np.flatnonzero(shares)}
    for name, (total, full) in sums.items():
        if total <= 0 or (normalise is None and abs(total / full - 1) > _SUM_TOLERANCE):
            raise InputError(
                f"{name} total {total:g}, not {full}; if nothing is missing, "
                "set wind.normalise to true"
            )
    if normalise is False:
        return shares / 100 * within / 1000
    return shares / shares.sum() * within / np.where(totals > 0, totals, 1)
