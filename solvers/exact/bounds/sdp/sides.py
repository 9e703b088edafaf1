"""The linear rows of a choice, and the tuning of their multipliers within a step."""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import entry
from wflo.solvers.exact.bounds.sdp.model import Choice, Model

_SWEEPS = 8


class SparseRows(NamedTuple):
    """Row `r` has the entries from `first[r]` to the next row's, and stays within its `limit`."""

    first: Ints
    column: Ints
    value: Floats
    limit: Floats


def reduced_rows(model: Model, choice: Choice) -> tuple[Floats, Floats]:
    """The rows over the free candidates. The count is fixed, so each is shifted to a mean of 0."""
    rows = model.rows[:, choice.free]
    mean = rows.mean(axis=1)
    limits = model.limits - model.rows[:, choice.placed].sum(axis=1) - mean * choice.wanted
    varies = np.ptp(rows, axis=1) > 0
    return (rows - mean[:, None]) * varies[:, None], limits * varies


def priced_rows(model: Model, choice: Choice) -> SparseRows:
    """The model's helping rows, and then its `reduced_rows`."""
    rows, limits = reduced_rows(model, choice)
    if model.cliques is not None:
        ones, room = np.ones(len(choice.free)), 1 - model.cliques[:, choice.placed].sum(axis=1)
        rows = np.vstack([model.cliques[:, choice.free], ones, -ones, rows])
        limits = np.concatenate([room, [choice.wanted, -choice.wanted], limits])
    row, column = np.nonzero(rows)
    first = np.searchsorted(row, np.arange(len(rows) + 1))
    return SparseRows(first, column.copy(), rows[row, column], limits)


@entry
def price_rows(rows: SparseRows, step: Floats, duals: Floats, x: Floats) -> None:
    """Move `x` by the rows' multipliers, tuned so that it about keeps the rows once clipped."""
    for sweep in range(_SWEEPS + 1):
        for r in range(len(duals)):
            move = duals[r]
            if sweep:
                excess, stiffness = -rows.limit[r], 1e-300
                for at in range(rows.first[r], rows.first[r + 1]):
                    i, value = rows.column[at], rows.value[at]
                    excess += value * min(max(x[i], 0.0), 1.0)
                    stiffness += value**2 * step[i] * (1.0 if 0 < x[i] < 1 else 0.1)
                move = max(excess / stiffness, -duals[r]) if stiffness > 1e-300 else -duals[r]
                duals[r] += move
            for at in range(rows.first[r], rows.first[r + 1] if move else 0):
                x[rows.column[at]] -= move * rows.value[at] * step[rows.column[at]]
