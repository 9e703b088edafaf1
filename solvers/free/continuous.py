"""`continuous`: the strongest search off the grid."""

import math
from functools import partial

from wflo.models.layout import EMPTY, Layout
from wflo.solvers.free.annealer import Annealer
from wflo.solvers.free.budget import Budget
from wflo.solvers.free.placement import Placement, placement_of
from wflo.solvers.free.rounds import Rounds
from wflo.solvers.free.rules import RuleSet, rules_of
from wflo.solvers.free.starts import PACKINGS, counted_start, most_turbines
from wflo.solvers.runtime.run import Run

_FIRST_ROUND_S, _LONGEST_ROUND_S = 0.03, 600.0
_GROWTH = 2.5
_NO_START = "continuous found no start that keeps the rules; one may still exist"


def continuous(run: Run) -> None:
    """Search until the time or the evaluations run out. `run.best`, if any, is the start."""
    Continuous(run).advance()


class Continuous:
    """Ever longer rounds of search, which can be paused and fed with layouts from elsewhere.

    Rounds are measured in estimated processor seconds, so only the fit of the last ones to the
    time depends on the machine.
    """

    def __init__(self, run: Run) -> None:
        self._run, self._budget = run, Budget(run)
        self._rounds: Rounds | None = None
        self._fed: list[Layout] = []
        self._seen = run.best
        self._size, self._pace = _FIRST_ROUND_S / _GROWTH, 0.0

    def feed(self, layout: Layout) -> None:
        """Add a feasible layout to the starts of the next `advance`."""
        self._fed.append(layout)

    def advance(self, seconds: float = math.inf, threads: int | None = None) -> None:
        """Go on for about this long, and offer what is found to the run."""
        run, budget = self._run, self._budget
        budget.allow(seconds, threads)
        if run.best and run.best is not self._seen:
            self.feed(run.best.layout)
        self._rounds = rounds = self._rounds or self._begin()
        while rounds and self._fed:
            rounds.take(placement_of(run.problem, self._fed.pop()))
        while rounds and not budget.is_over():
            budget.kept_s = rounds.offer_s
            before = self._left()
            room = 0.97 * before / self._pace if self._pace else 0.0
            # A round that is cut short wastes its last stages, so the last is sized to fit.
            size = room if room < 2 * _GROWTH * self._size else _GROWTH * self._size
            size = min(max(size, _FIRST_ROUND_S), _LONGEST_ROUND_S)
            rounds.play(size, explore=True)
            if size >= self._size or not self._pace:
                self._size, self._pace = size, (before - self._left() or size) / size
        if rounds:
            rounds.offer()
            if run.remaining <= budget.kept_s:
                run.stop("time_limit")
        self._seen = run.best

    def _left(self) -> float:
        """The evaluations left if they are limited, else the processor seconds."""
        budget = self._budget
        return budget.left if budget.limited else min(budget.remaining, 1e6) * budget.threads

    def _begin(self) -> Rounds | None:
        run, budget = self._run, self._budget
        problem, rules = run.problem, rules_of(run.problem)
        warm = run.best.layout if run.best else self._fed[-1] if self._fed else EMPTY
        if not rules.count_min:
            # Building nothing may be best, but it leaves the moves nothing to work on.
            run.offer_layout(EMPTY)
            rules = rules._replace(count_min=1)
        most = max(most_turbines(problem), len(warm))
        annealer = Annealer(budget, rules, most, recount=True, refit=True)
        start = placement_of(problem, warm) if len(warm) else _fresh_start(budget, rules, annealer)
        if start is not None:
            return Rounds(budget, rules, annealer, start, bool(len(warm)))
        if _NO_START not in run.notes:
            run.notes.append(_NO_START)
        return None


def _fresh_start(budget: Budget, rules: RuleSet, annealer: Annealer) -> Placement | None:
    """A random start or, if the count is open, a close packing while these prove better.

    Random positions jam long before the land is full, and single moves seldom make more room.
    """
    run = budget.run
    start = partial(
        counted_start, run.problem, annealer.judge.physics, rules, budget.rng(), run.should_stop
    )
    best = start()
    if best is None or not annealer.moves.recount or best.slots == rules.count_max:
        return best
    losses, merit = 0, annealer.judge.rough_merit
    for attempt in PACKINGS:
        packed = None if losses > 1 or run.should_stop() else start([attempt])
        if packed is not None and merit(packed) > merit(best):
            best, losses = packed, -len(PACKINGS)
        losses += 1
    return best
