"""The time steps of a series."""

import re
from itertools import groupby

import numpy as np

from wflo.instances.notes import Caution, Note
from wflo.models.checks import Floats

_DAY_S = 86_400
_STEADY_RECORDS = 6
_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d))?|^(?:19|20)\d{6}[ T]?(\d\d)(\d\d)?(\d\d)?$")
_SPREADSHEET_DAYS = (15_000, 80_000)


def durations(times: list[str], note: Note) -> Floats | None:
    """Each record's time step, if that changes. A step counts once several records keep it."""
    steps, in_seconds = _steps(times)
    if steps.any() and (repeats := int((steps == 0).sum())) > 0.02 * len(steps) + 1:
        cause = "if they are of several heights or places, keep one"
        note(Caution(f"{repeats:,} records have the time of the one before; {cause}"))
    runs = [(step, len(list(run))) for step, run in groupby(steps.tolist())]
    steady = list(dict.fromkeys(step for step, n in runs if n >= _STEADY_RECORDS and step > 0))
    if len(steady) < 2 or max(steady) < 1.2 * min(steady):
        return None
    weights, current = [], steady[0]
    for step, length in runs:
        current = step if length >= _STEADY_RECORDS and step > 0 else current
        weights += [current] * length
    names = " and ".join(f"{step / 60:g} min" if in_seconds else f"{step:g}" for step in steady[:4])
    note(Caution(f"the records have time steps of {names}; each is weighted by its step"))
    return np.array([*weights, current])


def _steps(times: list[str]) -> tuple[Floats, bool]:
    """The steps, and whether they are seconds. Only the clock is read, so any date format does."""
    clocks = [found.groups() if (found := _CLOCK.search(time)) else () for time in times]
    if any(clocks):
        seconds = {clock: _seconds(clock) for clock in set(clocks)}
        steps = np.abs(np.diff([seconds[clock] for clock in clocks]))
        return np.minimum(steps, _DAY_S - steps), True
    try:
        values = np.nan_to_num(
            np.array([time.replace(",", ".") for time in times], dtype=float), posinf=0, neginf=0
        )
    except ValueError:
        return np.zeros(0), False
    steps = np.abs(np.diff(values.clip(-1e20, 1e20)))
    if (
        len(steps)
        and np.searchsorted(_SPREADSHEET_DAYS, values[0]) == 1
        and 1e-3 < np.median(steps) < 1
    ):
        return 60 * np.round(steps * _DAY_S / 60), True
    return np.round(steps, 4), False


def _seconds(clock: tuple[str | None, ...]) -> float:
    given = [int(part) for part in clock if part]
    return sum(part * unit for part, unit in zip(given, (3600.0, 60, 1), strict=False)) % _DAY_S
