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

_TRUE_SCORES = 50
"""Placements are compared on the true model once a round has the time for so many of its scores."""

_OFFER_PAUSE = 8
"""The plain evaluator is slow, so an offer is followed by a pause this many times as long."""

_COOL, _WARM, _HOT = 0.01, 0.12, 0.6


class Rounds:
    """Holds the best placement, and offers better ones. A `warm` start is worth a descent."""

    def __init__(
        self, budget: Budget, rules: RuleSet, annealer: Annealer, start: Placement, warm: bool
    ) -> None:
        self._budget, self._rules, self._annealer = budget, rules, annealer
        self.merit_of = annealer.judge.rough_merit
        self.best, self.merit = start, self.merit_of(start)
        self._offered: Placement | None = None
        self.offer_s = 0.0
        self._climber: Climber | None = None
        self._adopted = None if warm else start
        self._directions = len(direction_classes(budget.run.problem).direction_deg)
        self._played = 0
        self.offer()
        self._next_offer = 0.0

    def offer(self) -> None:
        """Hand the best placement to the run, if it is new. Call this after the last round."""
        run, began = self._budget.run, self._budget.run.seconds
        if self._offered is not self.best:
            self._offered = self.best
            run.offer_layout(layout_of(run.problem, self.best))
            self.offer_s = run.seconds - began
            self._next_offer = run.seconds + _OFFER_PAUSE * self.offer_s

    def play(self, seconds: float, explore: bool) -> None:
        """One round of about this much processor time; near the best, unless it may `explore`."""
        budget, run = self._budget, self._budget.run
        self._played += 1
        run.phase = f"free positions, round {self._played}"
        judge, climbed, share = self._annealer.judge, None, 0.0
        finish = not judge.is_true and seconds > _TRUE_SCORES * judge.cost_s(self.best)
        if finish and self.merit_of != judge.merit:
            self.merit_of, self.merit = judge.merit, judge.merit(self.best)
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
        self._consider(self._annealer.improve(starts, (1 - share) * seconds, finish))

    def take(self, placed: Placement) -> None:
        """Let a feasible placement from elsewhere compete, before and after a descent."""
        if not 0 < placed.slots < len(self._annealer.moves.worth):
            return
        self._consider([placed])
        climber = None if self._budget.is_over() else self._climber_for_best()
        if climber and climber.holds(placed):
            self._consider(climber.adopt(placed))

    def _climbing(self, climber: Climber) -> float:
        """The share of the time for gradients: more if the stand-in knows every rule and choice."""
        problem, rules, annealer = self._budget.run.problem, self._rules, self._annealer
        sized = len({t.radius_m for t in problem.turbines}) > 1 or problem.turbines[0].sizing
        if len(rules.zones) or len(rules.land.points) or annealer.moves.recount or sized:
            return 0.5
        if problem.constraints.noise or problem.wind.map:
            return 0.9
        return 0.95 if climber.landscape.profile.bell and annealer.judge.is_true else 0.7

    def _climber_for_best(self) -> Climber | None:
        if len(self.best.x) ** 2 * self._directions > 2 * _MOST_PAIRS:
            return None
        if self._climber is None or not self._climber.holds(self.best):
            modes = self._annealer.moves.refit and self._rules.budget == math.inf
            self._climber = Climber(self._budget, self._rules, self.best, modes)
        return self._climber if self._climber.landscape.can_move else None

    def _consider(self, found: Iterable[Placement]) -> Placement | None:
        """Keep any of some feasible placements that is the best yet, and return the last."""
        budget, placed = self._budget, None
        for placed in found:
            if (merit := self.merit_of(placed)) > self.merit:
                self.best, self.merit = placed, merit
            if budget.limited or budget.run.seconds >= self._next_offer:
                self.offer()
        return placed
