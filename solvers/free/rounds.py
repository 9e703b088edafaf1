"""A search off the grid, in rounds that each combine gradients and annealing."""

import math
from collections.abc import Iterable

from wflo.solvers.free.annealer import Annealer
from wflo.solvers.free.budget import Budget
from wflo.solvers.free.climate import direction_classes
from wflo.solvers.free.climber import Climber
from wflo.solvers.free.placement import Placement, layout_of
from wflo.solvers.free.rules import RuleSet

_MOST_PAIRS = 10_000_000
"""Pairs of turbines times directions beyond which a descent is too slow to be of use."""

_COOL, _WARM, _HOT = 0.01, 0.12, 0.6


class Rounds:
    """Holds the best placement, and offers each better one. A `warm` start is worth a descent."""

    def __init__(
        self, budget: Budget, rules: RuleSet, annealer: Annealer, start: Placement, warm: bool
    ) -> None:
        self._budget, self._rules, self._annealer = budget, rules, annealer
        self.best, self.merit = start, annealer.judge.merit(start)
        self._climber: Climber | None = None
        self._adopted = None if warm else start
        self._directions = len(direction_classes(budget.run.problem).direction_deg)
        self._played = 0
        budget.run.offer_layout(layout_of(budget.run.problem, start))

    def _climbing(self, climber: Climber) -> float:
        """The share of the time for gradients: more if the stand-in knows every rule and choice."""
        rules, moves = self._rules, self._annealer.moves
        sized = len({*self.best.radius}) > 1 or any(
            t.sizing for t in self._budget.run.problem.turbines
        )
        if len(rules.zones) or len(rules.land.points) or moves.recount or sized:
            return 0.5
        return 0.95 if climber.profile.bell and self._annealer.judge.is_true else 0.7

    def play(self, seconds: float, explore: bool) -> None:
        """One round of about this much processor time; near the best, unless it may `explore`."""
        budget, run = self._budget, self._budget.run
        self._played += 1
        run.phase = f"free positions, round {self._played}"
        climbed, share = None, 0.0
        if climber := self._climber_for_best():
            share = self._climbing(climber)
            if self._adopted is not self.best:
                climbed = self._consider(climber.adopt(self.best))
            climbed = self._consider(climber.search(share * seconds, explore)) or climbed
            self._adopted = self.best
        if budget.is_over():
            return
        heats = [_WARM, _HOT] if explore else [_COOL, _WARM]
        starts = [(self.best, heats[(lane + self._played) % 2]) for lane in range(budget.lanes)]
        starts[0] = (climbed or self.best, _COOL)
        self._consider(self._annealer.improve(starts, (1 - share) * seconds))

    def take(self, placed: Placement) -> None:
        """Let a feasible placement from elsewhere compete, before and after a descent."""
        self._consider([placed])
        climber = None if self._budget.is_over() else self._climber_for_best()
        if climber and climber.holds(placed):
            self._consider(climber.adopt(placed))

    def _climber_for_best(self) -> Climber | None:
        if len(self.best.x) ** 2 * self._directions > 2 * _MOST_PAIRS:
            return None
        if self._climber is None or not self._climber.holds(self.best):
            modes = self._annealer.moves.refit and self._rules.budget == math.inf
            self._climber = Climber(self._budget, self._rules, self.best, modes)
        return self._climber if self._climber.can_move else None

    def _consider(self, found: Iterable[Placement]) -> Placement | None:
        """Keep any of some feasible placements that is the best yet, and return the last."""
        run, placed = self._budget.run, None
        for placed in found:
            if (merit := self._annealer.judge.merit(placed)) > self.merit:
                self.best, self.merit = placed, merit
                run.offer_layout(layout_of(run.problem, placed))
        return placed
