"""`continuous`: the strongest search off the grid."""

from functools import partial

from wflo.models.layout import EMPTY
from wflo.solvers.free.budget import Budget
from wflo.solvers.free.placement import Placement, placement_of
from wflo.solvers.free.rounds import Rounds
from wflo.solvers.free.rules import Rules, rules_of
from wflo.solvers.free.starts import PACKINGS, counted_start, most_turbines
from wflo.solvers.free.walker import Walker
from wflo.solvers.runtime.run import Run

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
    elif found := _fresh_start(budget, rules, walker):
        start = found
    else:
        run.notes.append("continuous found no start that keeps the rules; one may still exist")
        return
    rounds, size = Rounds(budget, rules, walker, start, bool(len(warm))), _FIRST_ROUND_S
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


def _fresh_start(budget: Budget, rules: Rules, walker: Walker) -> Placement | None:
    """A random start or, if the count is open, a close packing while these prove better.

    Random positions jam long before the land is full, and single moves seldom make more room.
    """
    run = budget.run
    start = partial(
        counted_start, run.problem, walker.physics, rules, budget.rng(), run.should_stop
    )
    best = start()
    if best is None or not walker.moves.recount or best.slots == rules.count_max:
        return best
    losses = 0
    for attempt in PACKINGS:
        packed = None if losses > 1 or run.should_stop() else start([attempt])
        if packed is not None and walker.merit(packed) > walker.merit(best):
            best, losses = packed, -len(PACKINGS)
        losses += 1
    return best
