"""Time series of wind, counted into states."""

import math
import re

import numpy as np

from wflo.instances.notes import Caution, Note
from wflo.instances.readers.numerals import is_number, to_number
from wflo.instances.readers.table import Table
from wflo.instances.readers.times import durations
from wflo.models.checks import Floats, number, same_length
from wflo.models.errors import InputError, located
from wflo.models.wind import Wind, even_width

MAX_RECORDED_MS = 90.0
"""A recorded speed from here up is a logger's mark for a gap, such as 99.9 or 9999."""


def is_timed(table: Table) -> bool:
    """Whether the rows have times. Numbers under Time that rise and fall are shares, not times."""
    if not table.has("time"):
        return table.has("hour")
    cells = [row[table.fitting("time")[0]] for _, row in table.head()]
    if not all(map(is_number, cells)):
        return True
    steps = np.diff([to_number(cell, ".") or 0 for cell in cells])
    return bool(max((steps >= 0).sum(), (steps <= 0).sum()) >= 0.9 * len(steps))


def records(table: Table) -> tuple[Floats, Floats]:
    """Direction and speed, with NaN for a gap. Components u and v point where the wind goes."""
    if not table.has("direction_deg") and table.has("u_ms", "v_ms"):
        u, v = table.numbers("u_ms", np.nan), table.numbers("v_ms", np.nan)
        upwind = -v - 1j * u
        return np.angle(upwind, deg=True).round(3) % 360, np.abs(upwind).round(4)
    speed = table.numbers("speed_ms", np.nan)
    return table.numbers("direction_deg", np.nan), speed


def table_series(table: Table, step_deg: float) -> Wind:
    """One record per row, weighted by its time step."""
    direction, speed = records(table)
    weight = durations(_times(table), table.note) if is_timed(table) else None
    for index in table.fitting("probability"):
        # Beside a time, a column called P or Count is a mast's pressure or its number of samples.
        if not re.match(r"p\b|count", table.header[index], re.IGNORECASE):
            advice = "if it weighs the records, name it with columns: {probability: NAME}"
            table.note(Caution(f"the column {table.header[index]!r} is not used; {advice}"))
    table.report("flag", "status")
    with located(table.place):
        return binned(direction, speed, step_deg, table.note, weight)


def _times(table: Table) -> list[str]:
    """Each row's time as it is written: the column with a clock, if there are several."""
    columns = {index: table.cells(index) for index in table.fitting("time")}
    if len(table.fitting("hour")) == 1 and not any(":" in cells[0] for cells in columns.values()):
        hours = table.texts("hour")
        minutes = table.texts("minute") if len(table.fitting("minute")) == 1 else ["0"] * len(hours)
        return [f"{hour}:{minute:0>2}" for hour, minute in zip(hours, minutes, strict=True)]
    table.taken["time"] = index = max(columns, key=lambda i: ":" in columns[i][0], default=0)
    return columns.get(index, [])


def binned(
    direction: Floats, speed: Floats, step_deg: float, note: Note, weight: Floats | None = None
) -> Wind:
    """Records counted by direction step and by 1 m/s. A speed bin stands at its records' mean."""
    same_length(direction=direction, speed=speed)
    signed = len(np.unique(direction[(direction < 0) & (direction >= -180)])) > 3
    valid = (speed >= 0) & (speed < MAX_RECORDED_MS)
    # A vane shows no direction in a calm, yet the calm is part of the climate.
    direction = np.where((speed == 0) & np.isnan(direction), 0, direction)
    valid &= (direction >= (-180 if signed else 0)) & (direction <= 360)
    if not valid.any():
        raise InputError("no record has both a valid speed and a valid direction")
    if valid.sum() > 20 and 1 < np.abs(direction[valid]).max() <= 36:
        cause = "if they are radians or tens of degrees, add [rad] or [10 deg] to the header"
        note(Caution(f"no direction is above {direction[valid].max():g} degrees; {cause}"))
    direction, speed = direction[valid] % 360, speed[valid]
    weight = np.ones(len(speed)) if weight is None else weight[valid] / weight.min()
    sectors, first = math.ceil(360 / number("direction_step_deg", step_deg, 0.1, 360) - 1e-9), 0.0
    recorded = np.unique(direction)
    # Bins finer than the vane's own steps would leave gaps in the circle.
    if 8 <= len(recorded) < sectors and even_width(recorded):
        sectors, first = len(recorded), recorded[0]
    width = 360 / sectors
    sector = np.floor((direction - first) / width + 0.5).astype(int) % sectors
    step = np.floor(speed + 0.5).astype(int)
    mean_ms = np.bincount(step, speed * weight) / np.maximum(np.bincount(step, weight), 1)
    cells, cell_of = np.unique(sector * len(mean_ms) + step, return_inverse=True)
    sector, step = np.divmod(cells, len(mean_ms))
    note(f"{len(speed):,} records are binned by {width:g} degrees and 1 m/s")
    if not valid.all():
        level = Caution if valid.mean() < 0.9 else str
        note(level(f"{(~valid).sum():,} records with a gap or an impossible value are left out"))
    share = np.bincount(cell_of, weight) / weight.sum()
    return Wind(first + sector * width, mean_ms[step], share, sector_width_deg=width)
