"""Wind roses, Weibull sectors and time series, from tables."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wflo.instances.notes import Caution, Note
from wflo.instances.readers.matrix import matrix_table
from wflo.instances.readers.series import is_timed, records, table_series
from wflo.instances.readers.table import Table
from wflo.instances.readers.tabular import headed, read_cells
from wflo.instances.readers.text import listed
from wflo.models.checks import Floats, column
from wflo.models.economics.prices import HOURS_PER_YEAR
from wflo.models.errors import InputError, located
from wflo.models.wind import Wind, even_width

TOTAL_TOLERANCE = 0.005
_FEW_RECORDS = 100
_WHOLES = (1.0, 100.0, 1000.0)


class Binning(NamedTuple):
    """How a case wants its wind read: the widest step, and the keys `normalise` and `smooth`."""

    step_deg: float
    normalise: bool | None = None
    smooth: bool = False
    width_deg: float | None = None

    def weibull(self, direction: Floats, share: Floats, a: Floats, k: Floats) -> Wind:
        """Sectors that are not yet split, unless they are to be interpolated."""
        step, width = self.step_deg if self.smooth else 360, self.width_deg
        return Wind.weibull(
            direction, share, a, k, step_deg=step, sector_width_deg=width, smooth=self.smooth
        )


def smoothed(wind: Wind, step_deg: float) -> Wind:
    """Each speed's probability, interpolated linearly between the centres of even sectors."""
    width = wind.sector_width_deg or even_width(wind.direction_deg)
    if wind.map or not width or abs(360 / width - round(360 / width)) > 0.01:
        raise InputError("smooth needs even sectors that fill the circle, and no wind map")
    parts = math.ceil(width / step_deg - 1e-9)
    offsets = np.arange(1 - parts, parts) / parts
    direction = np.round(wind.direction_deg[:, None] + offsets * width, 6) % 360
    share = wind.probability[:, None] * (1 - np.abs(offsets)) / parts
    states, state = np.unique(direction + 1j * wind.speed_ms[:, None], return_inverse=True)
    fields: dict[str, Any] = {
        "probability": np.bincount(state.ravel(), share.ravel()),
        "direction_deg": states.real,
        "speed_ms": states.imag,
        "sector_width_deg": width / parts,
    }
    return replace(wind, **fields)


def normalised(probability: Floats, normalise: bool | None, note: Note) -> Floats:
    """Probabilities that total 1, if they nearly total 1, 100 or 1,000 or the user says so.

    With `normalise` false they stay shares of the next of those wholes, and the rest is calm.
    """
    total = float(column("probability", probability, 0).sum())
    if total <= 0:
        raise InputError("every probability is 0")
    if normalise is False:
        whole = next((w for w in _WHOLES if total <= w * (1 + TOTAL_TOLERANCE)), 1.0)
        if whole > 1 and total < 0.9 * whole:
            raise InputError(f"the probabilities total {total:g}, which is more than 1")
        if abs(total / whole - 1) > TOTAL_TOLERANCE or whole > 1:
            level = Caution if total < 0.9 * whole else str
            note(level(f"the probabilities total {total:g} of {whole:g} and are used as given"))
        return probability / whole
    if normalise is None and _misfit(total) > TOTAL_TOLERANCE:
        raise InputError(
            f"the probabilities total {total:g}, not 1, 100 or 1,000; in the case file, set "
            "wind.normalise to true to scale them to 1, or to false to count the rest as calm"
        )
    if abs(total - 1) <= 1e-6:
        return probability
    note(f"the probabilities total {total:g} and are scaled to 1")
    return probability / total


def _misfit(total: float) -> float:
    return min(abs(total / whole - 1) for whole in (*_WHOLES, HOURS_PER_YEAR))


def table_wind(table: Table, how: Binning) -> Wind:
    """Weibull sectors, a rose or a time series, as the columns show."""
    is_weibull = [table.has("scale_ms"), table.has("shape"), not table.has("speed_ms")]
    if sum(is_weibull) > 1:
        return table_weibull(table, how)
    timed = is_timed(table) and "probability" not in (*table.names, *table.header)
    if table.has("probability") and not timed:
        return table_states(table, how.normalise)
    if sum(map(bool, table.header)) > 2 and table.has("direction_deg"):
        direction, speed = records(table)
        # A rose lists each pair of direction and speed once; a long record does not.
        pairs = len(np.unique(direction)) * len(np.unique(speed))
        if 8 <= len(speed) <= pairs <= 2 * len(speed) or (not timed and len(speed) < 1000):
            raise table.error(
                "could be a rose or a time series; for a rose, name the frequency with "
                "columns: {probability: NAME}, and for a time series use wind.series"
            )
    if not timed and (count := len(table.head())) < _FEW_RECORDS:
        table.note(Caution(f"has no frequencies, so its {count} rows are read as equal records"))
    return table_records(table, how.step_deg)


def table_records(table: Table, step_deg: float) -> Wind:
    """A time series at one place."""
    _one_place(table)
    return table_series(table, step_deg)


def wind_table(
    path: Path, notes: list[str], names: dict[str, str] | None = None, sheet: str | None = None
) -> Table:
    """A table of wind in a file, which may be a matrix of speed by sector."""
    cells = read_cells(path, notes, sheet)
    return matrix_table(path, cells, notes) or headed(path, cells, notes, names or {})


def table_states(table: Table, normalise: bool | None) -> Wind:
    """One state per row."""
    _one_place(table)
    direction, speed = table.numbers("direction_deg"), table.numbers("speed_ms")
    probability = table.numbers("probability")
    keep = _once_round(table, direction, probability)
    table.report()
    with located(table.place):
        shares = normalised(probability[keep], normalise, table.note)
        width = even_width(direction[speed > 0]) if table.has_sectors else None
        return Wind(direction[keep], speed[keep], shares, sector_width_deg=width)


def table_weibull(table: Table, how: Binning) -> Wind:
    """One sector per row, not yet split into steps."""
    _one_place(table)
    share, a, k = map(table.numbers, ("probability", "scale_ms", "shape"))
    if table.has("sector") and not table.has("direction_deg"):
        counted = [[str(n + first) for n in range(len(share))] for first in (0, 1)]
        if table.texts("sector") not in counted:
            table.names["direction_deg"] = table.header[table.taken.pop("sector")]
    if table.has("direction_deg"):
        direction = table.numbers("direction_deg")
    else:
        direction = np.arange(len(share)) * 360 / len(share)
        table.note("no direction is given, so the sectors run clockwise from one centred on north")
    keep = _once_round(table, direction, share)
    table.report()
    with located(table.place):
        share = normalised(share[keep], how.normalise, table.note)
        return how.weibull(direction[keep], share, a[keep], k[keep])


def _once_round(table: Table, direction: Floats, probability: Floats) -> np.ndarray:
    """The rows to keep: all, unless those at 360 degrees only repeat those at 0."""
    last = direction == 360
    if table.from_file and last.any() and (direction == 0).any():
        repeats = np.array_equal(np.sort(probability[last]), np.sort(probability[direction == 0]))
        if repeats and _misfit(probability[~last].sum()) < _misfit(probability.sum()):
            table.note("the rows at 360 degrees repeat those at 0 and are left out")
            return ~last
        table.note(Caution("the rows at 0 and at 360 degrees are added together"))
    return np.ones(len(direction), dtype=bool)


def _one_place(table: Table) -> None:
    """Refuse rows of several heights or places, which would be mixed without a word."""
    for role in ("height_m", "x_m", "y_m", "longitude", "latitude"):
        for index in table.fitting(role):
            if len(values := sorted(set(table.cells(index)) - {""})) > 1:
                raise table.error(
                    f"{table.header[index]} takes several values ({listed(values, 3)}); keep the "
                    "rows of one, or give Weibull sectors by x_m, y_m and height_m as wind.grid"
                )


def table_height(table: Table) -> float | None:
    """The height of the speeds that were read, if a column or a header gives it."""
    if table.has("height_m") and any(table.texts("height_m")):
        return float(np.nanmax(table.numbers("height_m", np.nan)))
    roles = [role for role in ("speed_ms", "u_ms", "scale_ms") if role in table.taken]
    return next((table.heading(role).height_m for role in roles), None)
