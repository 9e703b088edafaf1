"""What HiGHS and CP-SAT do for other methods. Problems too large for rows are left alone."""

import numpy as np

from wflo.models.formulations.layout_program import fits
from wflo.models.tables.rules import Rules
from wflo.solvers.exact.milp.added import NOTHING_ADDED
from wflo.solvers.exact.milp.counts import decide
from wflo.solvers.exact.milp.cpsat import CpSat
from wflo.solvers.exact.milp.highs import Highs
from wflo.solvers.exact.milp.loop import Gathered
from wflo.solvers.exact.milp.neighbourhoods import Neighbourhoods
from wflo.solvers.exact.milp.rounds import rounds
from wflo.solvers.runtime.run import Run

_PAYS = 0.6
"""A round pays if it leaves at most this share of the gap."""


def decide_counts(run: Run, seconds: float) -> None:
    """See `decide`. CP-SAT is the better at packing, and HiGHS under rules with prices or levels."""
    if fits(run.tables):
        decide(run, Highs if _has_knapsacks(run.tables.rules) else CpSat, seconds, run.should_stop)


def improve_neighbourhoods(run: Run, seconds: float) -> bool:
    """Let CP-SAT solve neighbourhoods of the incumbent. Returns whether the layout improved."""
    run.phase = "CP-SAT: neighbourhoods"
    return Neighbourhoods(run, CpSat).improve(run.until(seconds))


def assist(run: Run, seconds: float) -> None:
    """Under a budget or noise limits, run method `highs` for as long as its rounds pay.

    The other bounds see such rules only through multipliers, and miss that turbines come whole.
    """
    if run.witness or not fits(run.tables) or not _has_knapsacks(run.tables.rules):
        return
    gaps = []
    for _ in rounds(run, Highs, seconds, NOTHING_ADDED, Gathered([], [])):
        gap = run.progress().gap
        gaps.append(np.inf if gap is None else gap)
        if len(gaps) > 1 and not gaps[-1] < _PAYS * gaps[-2]:
            return


def _has_knapsacks(rules: Rules) -> bool:
    """Whether the budget or a side row with unequal coefficients can bind."""
    rows = np.vstack([rules.cost, rules.rows])
    most = np.sort(rows, axis=1)[:, ::-1][:, : rules.count_max].sum(axis=1)
    most[0] += rules.owner_fee.sum()
    uneven = np.append(True, (rules.rows != rules.rows.round()).any(axis=1))
    return bool((uneven & (most > np.append(rules.budget, rules.row_max))).any())
