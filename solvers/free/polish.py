"""Freeing a layout from the grid."""

from wflo.models.layout import Layout
from wflo.solvers.free.annealer import Annealer
from wflo.solvers.free.budget import Budget
from wflo.solvers.free.placement import placement_of
from wflo.solvers.free.rounds import Rounds
from wflo.solvers.free.rules import rules_of
from wflo.solvers.runtime.run import Run

_CONVERGED = 1e-5
_ROUNDS = 12
_SECONDS_PER_TURBINE = 0.01


def polish(run: Run, layout: Layout) -> None:
    """Offer `layout`, which must be feasible, and better ones with the same turbines elsewhere.

    Under noise limits, types may change too. Returns when a round gains next to nothing, or the
    run stops.
    """
    if not len(layout):
        return
    budget, rules = Budget(run), rules_of(run.problem)
    refit = run.problem.constraints.noise is not None
    annealer = Annealer(budget, rules, len(layout), recount=False, refit=refit)
    rounds = Rounds(budget, rules, annealer, placement_of(run.problem, layout), warm=True)
    for number in range(_ROUNDS):
        before, budget.kept_s = rounds.best, rounds.offer_s
        if not budget.is_over():
            rounds.play(_SECONDS_PER_TURBINE * len(layout) * (1 + number / 2), explore=False)
        if rounds.merit - rounds.merit_of(before) <= _CONVERGED * abs(rounds.merit):
            break
    rounds.offer()
