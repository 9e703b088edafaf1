"""`continuous`: the strongest search off the grid."""

from wflo.models.layout import EMPTY
from wflo.solvers.free.budget import Budget
from wflo.solvers.free.placement import placement_of
from wflo.solvers.free.rounds import Rounds
from wflo.solvers.free.rules import rules_of
from wflo.solvers.free.starts import counted_start, most_turbines
from wflo.solvers.free.walker import Walker
from wflo.solvers.run import Run

_FIRST_ROUND_S, _LONGEST_ROUND_S = 0.03, 600.0
_GROWTH = 2.5


def continuous(run: Run) -> None:
    """Play ever longer rounds until the time or the evaluations run out.

    `run.best`, if there is one, is the start. Rounds are measured in estimated processor seconds,
    so only the fit of the last ones to the time limit depends on the machine.
    """
    problem, budget, rules = run.problem, Budget(run), rules_of(run.problem)
    warm = run.best.layout if run.best else EMPTY
    if not rules.count_min:
        # Building nothing may be best, but it leaves the moves nothing to work on.
        run.offer_layout(EMPTY)
        rules = rules._replace(count_min=1)
    walker = Walker(budget, rules, max(most_turbines(problem), len(warm)), keep_turbines=False)
    if len(warm):
        start = placement_of(problem, warm)
    elif found := counted_start(problem, walker.physics, rules, budget.rng(), run.should_stop):
        start = found
    else:
        run.notes.append("continuous found no start that keeps the rules; one may still exist")
        return
    rounds, size = Rounds(budget, rules, walker, start), _FIRST_ROUND_S
    while not budget.is_over():
        began, had = run.seconds, budget.left
        rounds.play(size, explore=True)
        if budget.limited:
            room = budget.left / max(had - budget.left, 1)
        else:
            room = 0.97 * run.remaining / max(run.seconds - began, 1e-6)
        # A round that is cut short wastes its last stages, so the last is sized to fit.
        size *= room if room < 2 * _GROWTH else _GROWTH
        size = min(max(size, _FIRST_ROUND_S), _LONGEST_ROUND_S)
