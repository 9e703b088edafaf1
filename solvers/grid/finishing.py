"""A last descent on the true model, for problems whose tables only approximate it."""

import numpy as np

from wflo.models.checks import Ints
from wflo.models.tables.build import Tables
from wflo.models.tables.rules import is_feasible
from wflo.solvers.grid.farm import Farm, empty_farm, fill_gains, load
from wflo.solvers.runtime.run import Run, Stop

_TRIES = 6
_DOUBT = 0.15
"""The share of a turbine's wake loss by which the tables may misjudge a move."""


def finish(run: Run, stop: Stop) -> None:
    """Move single turbines of the run's layout while its true score rises, and offer that."""
    tables, chosen = run.tables, run.chosen
    if chosen is None or stop():
        return
    farm, score, failures, slot = empty_farm(tables), tables.true_score(chosen), 0, 0
    while failures < len(chosen) and not stop():
        slot, failures = (slot + 1) % len(chosen), failures + 1
        for moved in _likely_moves(tables, farm, chosen, slot):
            if not stop() and (true := tables.true_score(moved)) > score + 1e-9 * abs(score):
                chosen, score, failures = moved, true, 0
    run.offer(chosen)


def _likely_moves(tables: Tables, farm: Farm, chosen: Ints, slot: int) -> list[Ints]:
    """The feasible sets with another candidate in one slot that the tables rate about as high."""
    wakes, rules, home = tables.wakes, tables.rules, chosen[slot]
    others = np.delete(chosen, slot)
    load(wakes, rules, farm, others)
    options = np.flatnonzero(farm.blocked == 0)
    gains = np.empty(len(options))
    fill_gains(wakes, farm, options, gains)
    now = gains[options == home][0]
    near = (gains >= now - _DOUBT * (wakes.gain[home] - now)) & (options != home)
    moves = (np.insert(others, slot, j) for j in options[near][np.argsort(-gains[near])])
    return [moved for moved in moves if is_feasible(rules, moved)][:_TRIES]
