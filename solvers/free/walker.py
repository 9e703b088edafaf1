"""Annealing runs, and the merit by which all placements of a search are compared."""

from functools import partial

import numpy as np

from wflo.models.objective import farm_cost
from wflo.models.tables.classes import flow_classes
from wflo.solvers.free.annealing import Moves, Walk, anneal
from wflo.solvers.free.budget import Budget, seed_from
from wflo.solvers.free.farm import farm_of
from wflo.solvers.free.field import direction_classes
from wflo.solvers.free.physics import Physics, physics_of
from wflo.solvers.free.placement import Placement
from wflo.solvers.free.rules import Rules, total_charge_kw
from wflo.solvers.free.starts import area_of, edge_points, random_points

_CLASSES_PER_DIRECTION = 3
_COOLING = 1e-3
_STAGES = 40
_SLICE_S = 0.05


class Walker:
    """Anneals up to `most` turbines. With `keep_turbines`, only their positions change."""

    def __init__(self, budget: Budget, rules: Rules, most: int, keep_turbines: bool) -> None:
        problem = budget.run.problem
        self._budget, self._rules, self._most = budget, rules, most
        self.physics = self._physics()
        site, length = problem.require_site(), area_of(problem).geometry.length
        points = [
            np.column_stack([site.x_m, site.y_m])[:: 1 + len(site.x_m) // 4000],
            random_points(problem, rules.land, budget.rng(), 12000),
            edge_points(problem, rules.land, length / 3000 or 1.0),
        ]
        counts = np.arange(self._most + 1) + len(problem.built)
        worth = np.ones(len(counts))
        if problem.objective.kind == "cost_of_energy":
            worth = np.array([1 / farm_cost(count or 1) for count in counts.tolist()])
        choice = len(problem.turbines) > 1 or problem.turbines[0].sizing is not None
        recount = rules.count_min < self._most
        self.moves = Moves(
            np.vstack(points), worth, recount and not keep_turbines, choice and not keep_turbines
        )

    def _physics(self) -> Physics:
        """The true physics, or one class per direction where thrust would make far more."""
        problem = self._budget.run.problem
        exact = flow_classes(problem.wind, problem.wake, problem.types)
        merged = direction_classes(problem)
        many = len(exact.ct) > _CLASSES_PER_DIRECTION * len(merged.ct)
        return physics_of(problem, merged if many else None)

    def merit(self, placed: Placement) -> float:
        """A figure that rises as the objective improves, whatever the count."""
        return float(self._walk(placed).figures[-1])

    def seconds_per_move(self, placed: Placement) -> float:
        """A rough cost of one trial, from the sizes alone, so that it is the same in every run."""
        classes = len(self.physics.east)
        return 1e-9 * (200 + 20 * classes + len(placed.x) * (40 + 3 * classes))

    def improve(self, starts: list[tuple[Placement, float]], seconds: float) -> list[Placement]:
        """Anneal each placement from its heat, a share of the mean wake loss of a turbine."""
        jobs = [partial(self._anneal, *start) for start in starts]
        trials = seconds / self.seconds_per_move(starts[0][0])
        return self._budget.share(jobs, max(trials, len(jobs)))

    def _walk(self, placed: Placement) -> Walk:
        farm, count = farm_of(self.physics, placed.clone()), len(placed.filled)
        score = farm.power.sum() - total_charge_kw(self._rules, placed)
        return Walk(farm, placed.clone(), np.array([score, count, score * self.moves.worth[count]]))

    def _anneal(
        self, start: Placement, heat: float, rng: np.random.Generator, trials: int
    ) -> tuple[Placement, int]:
        count = len(start.filled)
        spare = min(self._most - count, 2 + count // 8) if self.moves.recount else 0
        walk = self._walk(start.arranged(start.filled, spare))
        power = walk.farm.power[walk.farm.power > 0]
        loss = power.max() - power.mean() + 0.01 * power.mean() if len(power) else 1.0
        hottest, used = heat * loss * self.moves.worth[count], 0
        size = min(trials // _STAGES, int(_SLICE_S / self.seconds_per_move(start))) + 1
        while used < trials and not self._budget.should_stop():
            now, cooled = min(size, trials - used), _COOLING ** ((used / trials) ** 2)
            finest = 0.3 * cooled**0.7
            arguments = hottest * cooled, finest, now, seed_from(rng)
            anneal(self.physics, self._rules, self.moves, walk, *arguments)
            used += now
        return walk.best.arranged(walk.best.filled), used
