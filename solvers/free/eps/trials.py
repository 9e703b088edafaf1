"""The trials of a pattern search: which changes to one turbine are allowed, and which one pays."""

import math
import sys
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.models.jit import entry, inner_inline
from wflo.solvers.free.checks import settled, totals
from wflo.solvers.free.farm import FreeFarm, farm_of, make_move, try_scored, undo
from wflo.solvers.free.physics import Physics
from wflo.solvers.free.placement import VACANT, Placement, Spot, spot_at
from wflo.solvers.free.rules import RuleSet, total_charge_kw
from wflo.solvers.runtime.run import Run, Stopped

X, Y, KIND, HUB, RADIUS = range(5)
"""The columns of an array of spots."""

_LEAST_GAIN = 1e-9
_BATCH = 32


class Weighting(NamedTuple):
    """The weighted sum of the objectives of a farm after each of its stages.

    `budgets` limit what may be spent by the end of each stage, or are empty.
    """

    weights: tuple[float, ...] = (1.0,)
    budgets: tuple[float, ...] = ()


class Merit(NamedTuple):
    """Greater is better. `margin` is 0, or minus what is spent beyond the stages' budgets."""

    margin: float
    value: float

    def beats(self, other: "Merit") -> bool:
        """Whether this is better by more than rounding."""
        if self.margin != other.margin:
            return self.margin > other.margin
        return self.value > other.value and (
            self.value - other.value > _LEAST_GAIN * abs(self.value)
        )


class Trials:
    """A feasible farm that changes only for the better. Slot `i` is built in `stage_of[i]`."""

    def __init__(
        self,
        run: Run,
        physics: Physics,
        rules: RuleSet,
        placed: Placement,
        stage_of: Ints,
        weighting: Weighting,
    ) -> None:
        self.run, self.rules, self.placed, self.stage_of = run, rules, placed, stage_of
        self._physics, self._weighting = physics, weighting
        parts = [placed.clone() for _ in weighting.weights[1:]]
        for stage, part in enumerate(parts):
            part.kind[: part.slots][stage_of > stage] = VACANT
        self._farms = [farm_of(physics, part) for part in (*parts, placed)]
        self._figures = [_figures_of(rules, farm) for farm in self._farms]
        self.merit = self._merit(self._figures)

    @property
    def stages(self) -> int:
        """The number of stages."""
        return len(self._farms)

    @property
    def power_kw(self) -> Floats:
        """The mean power of each slot in the full farm."""
        return self._farms[-1].power

    def copies(self, i: int, count: int) -> Floats:
        """`count` rows that each describe the turbine in slot `i`."""
        spots = np.empty((count, 5))
        spots[:] = [column[i] for column in self.placed[:5]]
        return spots

    def take_first_better(self, i: int, spots: Floats) -> bool:
        """Put in slot `i` the first of the spots that is allowed and better, if there is one.

        A spot that breaks a rule is first slid to where it may keep it.
        """
        self.run.check()
        allowed = np.empty(len(spots), dtype=bool)
        _screen(self.rules, self.placed, i, spots, allowed)
        spots, first = spots[allowed], self.stage_of[i]
        for start in range(0, len(spots), _BATCH):
            batch = self._counted(spots[start : start + _BATCH])
            outcomes = [self._outcomes(farm, i, batch) for farm in self._farms[first:]]
            for row, changes in enumerate(zip(*outcomes, strict=True)):
                figures = self._figures[:first] + [
                    [count + added, score + gain, spent]
                    for (count, score, _), (added, gain, spent) in zip(
                        self._figures[first:], changes, strict=True
                    )
                ]
                if (merit := self._merit(figures)).beats(self.merit):
                    x, y, kind, hub, radius = batch[row].tolist()
                    for farm in self._farms[first:]:
                        make_move(self._physics, farm, i, Spot(x, y, int(kind), hub, radius))
                    self._figures, self.merit = figures, merit
                    return True
        return False

    def _outcomes(self, farm: FreeFarm, i: int, spots: Floats) -> list[list[float]]:
        outcomes = np.empty((len(spots), 3))
        _try_each(
            self._physics, self.rules, farm, i, spots, bool(self._weighting.budgets), outcomes
        )
        return outcomes.tolist()

    def _counted(self, spots: Floats) -> Floats:
        """As many of the spots as may still be evaluated. Raises `Stopped` if none may."""
        left = evaluations_left(self.run)
        if left <= 0:
            raise Stopped
        spots = spots[:left]
        self.run.count(evaluations=len(spots))
        return spots

    def _merit(self, figures: list[list[float]]) -> Merit:
        """The merit of stages with these counts, scores and costs."""
        goal, built = self.run.problem.goal, len(self.run.problem.built)
        margin = value = 0.0
        for (count, score, _), weight in zip(figures, self._weighting.weights, strict=True):
            own = int(count) + built
            if weight:
                value += weight * (
                    goal.sign * goal.value(score, own) if goal.decided else score * goal.worth(own)
                )
        for (_, _, spent), budget in zip(figures, self._weighting.budgets, strict=False):
            margin += min(budget - spent, 0.0)
        return Merit(margin, value)


def evaluations_left(run: Run) -> int:
    """How many more layouts may be evaluated."""
    return (run.options.max_evaluations or sys.maxsize) - run.evaluations


def _figures_of(rules: RuleSet, farm: FreeFarm) -> list[float]:
    """A farm's count, its score, and its cost if there is a budget."""
    score = float(farm.power.sum()) - total_charge_kw(rules, farm.placed)
    return [len(farm.placed.filled), score, totals(rules, farm.placed)[3]]


@inner_inline
def _spot(spots: Floats, row: int) -> Spot:
    return Spot(
        spots[row, X], spots[row, Y], int(spots[row, KIND]), spots[row, HUB], spots[row, RADIUS]
    )


@entry
def _screen(rules: RuleSet, placed: Placement, i: int, spots: Floats, allowed: Bools) -> None:
    """Slide the spots where need be. A step that loses most of its length that way is dropped."""
    for row in range(len(spots)):
        wanted = math.hypot(spots[row, X] - placed.x[i], spots[row, Y] - placed.y[i])
        allowed[row], spot = settled(rules, placed, i, _spot(spots, row))
        allowed[row] &= math.hypot(spot.x - placed.x[i], spot.y - placed.y[i]) >= wanted / 3
        spots[row, X], spots[row, Y] = spot.x, spot.y


@entry
def _try_each(
    physics: Physics,
    rules: RuleSet,
    farm: FreeFarm,
    i: int,
    spots: Floats,
    priced: bool,
    out: Floats,
) -> None:
    """For each spot in slot `i`: the change in count, that in score, and if `priced` the cost."""
    old = spot_at(farm.placed, i)
    for row in range(len(spots)):
        spot = _spot(spots, row)
        out[row, 0] = int(spot.kind != VACANT) - int(old.kind != VACANT)
        out[row, 1] = try_scored(physics, rules, farm, i, spot)
        out[row, 2] = totals(rules, farm.placed)[3] if priced else 0.0
        undo(physics, farm)
