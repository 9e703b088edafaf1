"""What HiGHS and CP-SAT do for other methods. Problems too large for rows are left alone."""

import numpy as np

from wflo.models.formulations.layout_program import fits
from wflo.models.tables.rules import Rules
from wflo.solvers.exact.milp.added import NOTHING_ADDED
from wflo.solvers.exact.milp.backend import Backend
from wflo.solvers.exact.milp.counts import decide
from wflo.solvers.exact.milp.cpsat import CpSat
from wflo.solvers.exact.milp.highs import Highs
from wflo.solvers.exact.milp.loop import CutLoop, Gathered
from wflo.solvers.exact.milp.neighbourhoods import Neighbourhoods
from wflo.solvers.grid.search import descend
from wflo.solvers.runtime.run import Run

_MOST_CANDIDATES = 500
_FIRST_ROUND_S, _PAYS = 0.75, 0.6
"""A round pays if it leaves at most this share of the gap."""


def decide_counts(run: Run, seconds: float) -> None:
    """See `decide`. CP-SAT is the better at packing, and HiGHS under a budget or noise limits.

    The solver places its turbines without regard to wakes, so the search improves its layout.
    """
    if fits(run.tables):
        backend: type[Backend] = Highs if _has_knapsacks(run.tables.rules) else CpSat
        fullest = decide(run, backend, seconds, run.should_stop)
        if fullest is not None and not run.should_stop():
            descend(run, fullest)


def improve_neighbourhoods(run: Run, seconds: float) -> bool:
    """Let CP-SAT solve neighbourhoods of the incumbent. Returns whether the layout improved."""
    run.phase = "CP-SAT: neighbourhoods"
    return Neighbourhoods(run, CpSat).improve(run.until(seconds))


def assist(run: Run, seconds: float) -> None:
    """Under a budget or noise limits, run HiGHS's cut loop in doubling rounds while they pay.

    The other bounds see such rules only through multipliers, and miss that turbines come whole.
    """
    tables, end, length = run.tables, run.seconds + seconds, _FIRST_ROUND_S
    small = len(tables.candidates) <= _MOST_CANDIDATES and fits(tables)
    if run.witness or not small or not _has_knapsacks(tables.rules) or not run.open_counts():
        return
    loop, gap = CutLoop(run, Highs, NOTHING_ADDED, Gathered([], [])), run.progress().gap
    while loop.work(min(length, end - run.seconds)):
        before, gap, length = gap, run.progress().gap, 2 * length
        if gap is None or run.seconds >= end or (before is not None and gap > _PAYS * before):
            return


def _has_knapsacks(rules: Rules) -> bool:
    """Whether the budget or a side row with unequal coefficients can bind."""
    rows = np.vstack([rules.cost, rules.rows])
    most = np.sort(rows, axis=1)[:, ::-1][:, : rules.count_max].sum(axis=1)
    most[0] += rules.owner_fee.sum()
    uneven = np.append(True, (rules.rows != rules.rows.round()).any(axis=1))
    return bool((uneven & (most > np.append(rules.budget, rules.row_max))).any())
