"""Annealing runs, each finished on the true model."""

from functools import partial

import numpy as np

from wflo.solvers.free.annealing import Moves, Trail, anneal
from wflo.solvers.free.budget import Budget, seed_from
from wflo.solvers.free.farm import farm_of
from wflo.solvers.free.judge import Judge
from wflo.solvers.free.land import area_of
from wflo.solvers.free.placement import Placement
from wflo.solvers.free.points import edge_points, random_points
from wflo.solvers.free.rules import RuleSet, total_charge_kw

_COOLING = 1e-3
_STAGES = 40
_SLICE_S = 0.05
_FINISHING = 0.25
"""The share of a run's time for moves on the true model, where that is not the one annealed."""


class Annealer:
    """Anneals up to `most` turbines. `recount` frees their count, and `refit` their types."""

    def __init__(
        self, budget: Budget, rules: RuleSet, most: int, recount: bool, refit: bool
    ) -> None:
        problem = budget.run.problem
        self._budget, self._rules, self._most = budget, rules, most
        self.judge = Judge(problem, rules)
        site, length = problem.require_site(), area_of(problem).geometry.length
        points = [
            np.column_stack([site.x_m, site.y_m])[:: 1 + len(site.x_m) // 4000],
            random_points(problem, rules.land, budget.rng(), 12000),
            edge_points(problem, rules.land, length / 3000 or 1.0),
        ]
        worth = [problem.goal.worth(count + len(problem.built)) for count in range(most + 1)]
        choice = len(problem.turbines) > 1 or problem.turbines[0].sizing is not None
        self.moves = Moves(
            np.vstack(points), np.array(worth), recount and rules.count_min < most, refit and choice
        )

    def improve(
        self, starts: list[tuple[Placement, float]], seconds: float, finish: bool
    ) -> list[Placement]:
        """Anneal each placement from its heat, a share of the mean wake loss of a turbine."""
        jobs = [partial(self._improve, *start, finish) for start in starts]
        trials = seconds / self._seconds_per_move(starts[0][0])
        return self._budget.share(jobs, max(trials, len(jobs)))

    def _seconds_per_move(self, placed: Placement) -> float:
        """A rough cost of one trial, from the sizes alone, so that it is the same in every run."""
        physics, count = self.judge.physics, len(placed.x)
        classes, cabled = len(physics.east), self._rules.terrain.per_link > 0
        each = 40 + 1.5 * classes + 4 * count * cabled + 10 * len(self._rules.sound.receptors)
        return 1e-9 * (200 + 20 * classes * physics.climate.rank + count * each)

    def _improve(
        self, start: Placement, heat: float, finish: bool, rng: np.random.Generator, trials: int
    ) -> tuple[Placement, int]:
        budget, cost_s = self._budget, self._seconds_per_move(start)
        kept = int(_FINISHING * trials) if finish else 0
        best, used = self._anneal(start, heat, rng, trials - kept)
        if not kept:
            return best, used
        best = max(best, start, key=self.judge.merit)
        stop = budget.should_stop if budget.limited else budget.until(kept * cost_s)
        best, finishing = self.judge.finish(best, rng, kept, stop)
        return best, used + finishing

    def _anneal(
        self, start: Placement, heat: float, rng: np.random.Generator, trials: int
    ) -> tuple[Placement, int]:
        count, physics = len(start.filled), self.judge.physics
        spare = min(self._most - count, 2 + count // 8) if self.moves.recount else 0
        farm, worth = farm_of(physics, start.arranged(start.filled, spare)), self.moves.worth[count]
        score = farm.power.sum() - total_charge_kw(self._rules, start)
        trail = Trail(farm, farm.placed.clone(), np.array([score, count, score * worth]))
        power = farm.power[farm.power > 0]
        loss = power.max() - power.mean() + 0.01 * power.mean() if len(power) else 1.0
        hottest, used = heat * loss * worth, 0
        size = min(trials // _STAGES, int(_SLICE_S / self._seconds_per_move(start))) + 1
        while used < trials and not self._budget.should_stop():
            now, cooled = min(size, trials - used), _COOLING ** ((used / trials) ** 2)
            finest = 0.3 * cooled**0.7
            arguments = hottest * cooled, finest, now, seed_from(rng)
            anneal(physics, self._rules, self.moves, trail, *arguments)
            used += now
        return trail.best.arranged(trail.best.filled), used
