"""The linear rows of a choice, and the tuning of their multipliers within a step."""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import entry, inner_inline
from wflo.solvers.exact.bounds.sdp.model import Choice, Model

_SWEEPS = 20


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
    for r in range(len(duals)):
        _push(rows, r, duals[r], step, x)
    for _ in range(_SWEEPS):
        for r in range(len(duals)):
            excess, stiffness = _excess(rows, r, step, x)
            move = max(excess / stiffness, -duals[r]) if stiffness else -duals[r]
            if move:
                _push(rows, r, move, step, x)
                after = _excess(rows, r, step, x)[0]
                if after * excess < 0:  # Clipped shares came into play, so the move was too long.
                    back = move * after / (excess - after)
                    _push(rows, r, back, step, x)
                    move += back
                duals[r] += move


@inner_inline
def _excess(rows: SparseRows, r: int, step: Floats, x: Floats) -> tuple[float, float]:
    """How far the clipped shares pass a row's limit, and how fast its multiplier mends that."""
    excess, stiffness = -rows.limit[r], 0.0
    for at in range(rows.first[r], rows.first[r + 1]):
        i, value = rows.column[at], rows.value[at]
        excess += value * min(max(x[i], 0.0), 1.0)
        stiffness += value**2 * step[i] * (1.0 if 0 < x[i] < 1 else 0.01)
    return excess, stiffness


@inner_inline
def _push(rows: SparseRows, r: int, move: float, step: Floats, x: Floats) -> None:
    for at in range(rows.first[r], rows.first[r + 1] if move else 0):
        x[rows.column[at]] -= move * rows.value[at] * step[rows.column[at]]
