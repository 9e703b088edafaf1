"""Wind roses, Weibull sectors and time series, from tables."""

import math
from collections.abc import Callable

import numpy as np

from wflo.instances.readers.table import Table
from wflo.models.checks import Floats, column, number, same_length
from wflo.models.errors import InputError, located
from wflo.models.wind import Wind, even_width

TOTAL_TOLERANCE = 0.005
MAX_RECORDED_MS = 90.0
"""A recorded speed from here up is a logger's mark for a gap, such as 99.9 or 9999."""
_WHOLES = (1.0, 100.0, 1000.0)
Note = Callable[[str], None]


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
            note(f"the probabilities total {total:g} of {whole:g} and are used as given")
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
    return min(abs(total / whole - 1) for whole in _WHOLES)


def table_wind(table: Table, step_deg: float, normalise: bool | None) -> Wind:
    """Weibull sectors, a rose or a time series, as the columns show."""
    is_weibull = [table.has("scale_ms"), table.has("shape"), not table.has("speed_ms")]
    if sum(is_weibull) > 1:
        return table_weibull(table, normalise)
    # Beside a time, a column called P or Count is a mast's pressure or its number of samples.
    timed = table.has("time") and "probability" not in (*table.names, *table.header)
    if table.has("probability") and not timed:
        return table_states(table, normalise)
    direction, speed = _records(table)
    # A rose lists each pair of direction and speed once; a long record does not.
    pairs = len(np.unique(direction)) * len(np.unique(speed))
    is_lattice = 8 <= len(speed) <= pairs <= 2 * len(speed)
    if sum(map(bool, table.header)) > 2 and (is_lattice or (not timed and len(speed) < 1000)):
        raise table.error(
            "could be a rose or a time series; for a rose, name the frequency with "
            "columns: {probability: NAME}, and for a time series use wind.series"
        )
    with located(table.place):
        return binned(direction, speed, step_deg, table.note)


def table_states(table: Table, normalise: bool | None) -> Wind:
    """One state per row."""
    direction, speed = table.numbers("direction_deg"), table.numbers("speed_ms")
    probability = table.numbers("probability")
    keep = _once_round(table, direction, probability)
    table.report()
    with located(table.place):
        shares = normalised(probability[keep], normalise, table.note)
        return Wind(direction[keep], speed[keep], shares)


def table_weibull(table: Table, normalise: bool | None, width_deg: float | None = None) -> Wind:
    """One sector per row, not yet split into steps."""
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
        share = normalised(share[keep], normalise, table.note)
        sectors = direction[keep], share, a[keep], k[keep]
        return Wind.weibull(*sectors, step_deg=360, sector_width_deg=width_deg)


def _once_round(table: Table, direction: Floats, probability: Floats) -> np.ndarray:
    """The rows to keep: all, unless those at 360 degrees only repeat those at 0."""
    last = direction == 360
    if table.from_file and last.any() and (direction == 0).any():
        repeats = np.array_equal(np.sort(probability[last]), np.sort(probability[direction == 0]))
        if repeats and _misfit(probability[~last].sum()) < _misfit(probability.sum()):
            table.note("the rows at 360 degrees repeat those at 0 and are left out")
            return ~last
        table.note("the rows at 0 and at 360 degrees are added together")
    return np.ones(len(direction), dtype=bool)


def table_series(table: Table, step_deg: float) -> Wind:
    """One record per row, each with the same weight."""
    direction, speed = _records(table)
    with located(table.place):
        return binned(direction, speed, step_deg, table.note)


def _records(table: Table) -> tuple[Floats, Floats]:
    speed, direction = table.numbers("speed_ms", np.nan), table.numbers("direction_deg", np.nan)
    table.report()
    return direction, speed


def binned(direction: Floats, speed: Floats, step_deg: float, note: Note) -> Wind:
    """Records counted by direction step and by 1 m/s. A speed bin stands at its records' mean."""
    same_length(direction=direction, speed=speed)
    signed = len(np.unique(direction[(direction < 0) & (direction >= -180)])) > 3
    valid = (speed >= 0) & (speed < MAX_RECORDED_MS)
    # A vane shows no direction in a calm, yet the calm is part of the climate.
    direction = np.where((speed == 0) & np.isnan(direction), 0, direction)
    valid &= (direction >= (-180 if signed else 0)) & (direction <= 360)
    if not valid.any():
        raise InputError("no record has both a valid speed and a valid direction")
    direction, speed = direction[valid] % 360, speed[valid]
    sectors, first = math.ceil(360 / number("direction_step_deg", step_deg, 0.1, 360) - 1e-9), 0.0
    recorded = np.unique(direction)
    # Bins finer than the vane's own steps would leave gaps in the circle.
    if 8 <= len(recorded) < sectors and even_width(recorded):
        sectors, first = len(recorded), recorded[0]
    width = 360 / sectors
    sector = np.floor((direction - first) / width + 0.5).astype(int) % sectors
    step = np.floor(speed + 0.5).astype(int)
    mean_ms = np.bincount(step, speed) / np.maximum(np.bincount(step), 1)
    cells, counts = np.unique(sector * len(mean_ms) + step, return_counts=True)
    sector, step = np.divmod(cells, len(mean_ms))
    note(f"{len(speed):,} records are binned by {width:g} degrees and 1 m/s")
    if not valid.all():
        note(f"{(~valid).sum():,} records with a gap or an impossible value are left out")
    return Wind(first + sector * width, mean_ms[step], counts / len(speed), sector_width_deg=width)
