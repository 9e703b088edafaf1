"""The true merit of placements, and a search's last moves, which are made on the true model."""

import math
from collections.abc import Callable

import numpy as np

from wflo.models.flow_kernel import FastFlow
from wflo.models.jit import entry
from wflo.models.problem import Problem
from wflo.models.tables.classes import flow_classes
from wflo.solvers.free.checks import settled
from wflo.solvers.free.climate import direction_classes
from wflo.solvers.free.farm import FreeFarm, farm_of, take_back, try_scored
from wflo.solvers.free.physics import Physics, physics_of
from wflo.solvers.free.placement import Placement, moved, spot_at
from wflo.solvers.free.rules import RuleSet, total_charge_kw

_CLASSES_PER_DIRECTION = 3
_FINEST, _COARSEST = 0.003, 1.0
"""The range of the last moves, in rotor radii."""


class Judge:
    """`physics` is what single moves are tried on. Unless it `is_true`, a search must `finish`.

    It is not true under a wind map, where thrust follows the waked speed, or where it has one class
    per direction because thrust would make far more.
    """

    def __init__(self, problem: Problem, rules: RuleSet) -> None:
        self._problem, self._rules = problem, rules
        wind, wake, merged = problem.wind, problem.wake, direction_classes(problem)
        exact = flow_classes(wind, wake, problem.types)
        many = len(exact.ct) > _CLASSES_PER_DIRECTION * len(merged.ct)
        varying = any(len(turbine.curve.ct) > 1 for turbine in problem.types)
        local = wake.formula.carried or (wake.thrust == "local" and varying)
        self.physics = physics_of(problem, merged if many else None)
        self.is_true = not (many or local or wind.map)
        self._flow = None if self.is_true else FastFlow(problem)

    def cost_s(self, placed: Placement) -> float:
        """A rough cost of `power_kw`, from the sizes alone, so that it is the same in every run."""
        problem, count = self._problem, len(placed.x)
        each = 20 + 4 * count * problem.wake.shape_depends_on_thrust
        return 2e-4 + 1e-9 * len(problem.wind.speed_ms) * count * each

    def power_kw(self, placed: Placement) -> float:
        """The farm's true mean power."""
        if self._flow is None:
            return float(farm_of(self.physics, placed).power.sum())
        (x, y, kind, hub, radius, _), new = placed, placed.filled
        return self._flow.power_kw(x[new], y[new], kind[new], hub[new], radius[new])

    def merit(self, placed: Placement, power_kw: float | None = None) -> float:
        """A figure that rises as the objective improves, whatever the count."""
        power_kw = self.power_kw(placed) if power_kw is None else power_kw
        worth = self._problem.goal.worth(len(placed.filled) + len(self._problem.built))
        return (power_kw - total_charge_kw(self._rules, placed)) * worth

    def rough_merit(self, placed: Placement) -> float:
        """The `merit` on `physics`."""
        return self.merit(placed, float(farm_of(self.physics, placed).power.sum()))

    def finish(
        self, start: Placement, rng: np.random.Generator, trials: int, stop: Callable[[], bool]
    ) -> tuple[Placement, int]:
        """Shift single turbines for true gains. Returns the placement and the trials made.

        A shift is scored in full only if its loss on `physics` is within the error seen so far.
        """
        farm, new = farm_of(self.physics, start.clone()), start.filled
        error, doubt = self.power_kw(start) - farm.power.sum(), math.inf
        for trial in range(trials if len(new) else 0):
            if stop():
                return farm.placed, trial
            i, (size, turn) = int(new[trial % len(new)]), rng.random(2)
            step = start.radius[i] * _FINEST * (_COARSEST / _FINEST) ** size
            shift = step * math.cos(2 * math.pi * turn), step * math.sin(2 * math.pi * turn)
            if (gain := _try_shift(self.physics, self._rules, farm, i, *shift)) == -math.inf:
                continue
            if gain > -doubt * step:
                change = self.power_kw(farm.placed) - farm.power.sum() - error
                doubt = 0.8 * min(doubt, 10 * abs(change) / step + 1e-3) + 0.2 * abs(change) / step
                if gain + change > 0:
                    error += change
                    continue
            take_back(self.physics, farm)
        return farm.placed, trials


@entry
def _try_shift(
    physics: Physics, rules: RuleSet, farm: FreeFarm, i: int, east: float, north: float
) -> float:
    """Shift a turbine and return the gain in score, or do nothing and return minus infinity."""
    old = spot_at(farm.placed, i)
    allowed, spot = settled(rules, farm.placed, i, moved(old, old.x + east, old.y + north))
    return try_scored(physics, rules, farm, i, spot) if allowed else -np.inf
