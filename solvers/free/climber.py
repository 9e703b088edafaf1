"""The gradient search for one set of turbines: lattice starts, then a contest of hopping chains."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from wflo.models.checks import TOLERANCE_M, Floats
from wflo.solvers.free.budget import Budget, seed_from
from wflo.solvers.free.descent import Effort
from wflo.solvers.free.hopping import Chain
from wflo.solvers.free.landscape import Climb, Landscape
from wflo.solvers.free.placement import Placement
from wflo.solvers.free.rules import RuleSet

_ROUGH, _WIDE = Effort(2.0, 1e-3, 300), Effort(0.5, 3e-3, 40)
_FINISH = (Effort(2.0, 1e-6, 400), Effort(40.0, 1e-6, 200), Effort(1000.0, 1e-7, 100))
_SLICE_S, _SHORTEST_S, _LONGEST_S = 0.05, 0.1, 5.0
_EXPLORING = 0.3
_SAME = 1e-3
_ELITE = 4
_HEAT = (0.003, 0.03)


class Optimum(NamedTuple):
    """A state on the field, and its estimated score."""

    value: float
    z: Floats


class Climber:
    """Moves the turbines of a placement without vacant slots. Forced ones stay where they are.

    With `modes` it also exchanges types that have the same hub and rotor.
    """

    def __init__(self, budget: Budget, rules: RuleSet, placed: Placement, modes: bool) -> None:
        self._budget, self._rules = budget, rules
        placed, free = self._free_first(placed)
        self.landscape = Landscape(budget.run.problem, rules, placed, free, modes, budget.rng())
        self._cost_s = self.landscape.cost_s
        self._elite: list[Optimum] = []
        self._finished = -math.inf

    def holds(self, placed: Placement) -> bool:
        """Whether a placement has the same turbines, but for their positions and modes."""
        (other, free), field = self._free_first(placed), self.landscape.field
        rows, mine = np.column_stack(other[2:5]), np.column_stack(self.landscape.placed[2:5])
        known = (rows[:, None] == field.kinds[:, :3]).all(axis=2).any(axis=1).all()
        same = slice(int(field.modes > 0), 3)
        return known and free == field.free and np.array_equal(rows[:, same], mine[:, same])

    def adopt(self, placed: Placement) -> Iterator[Placement]:
        """Descend from a placement that this climber `holds`, and let it compete from now on."""
        hill = self.landscape
        work, chain = hill.work(self._affordable() // 2), hill.chain(self._free_first(placed)[0])
        hill.climb(work, chain, Climb(effort=_ROUGH))
        found = _current(chain)
        self._budget.spend(work.evaluations[0])
        self._elite = _distinct([found, *self._elite], _ELITE)
        yield from self._finish([found])

    def search(self, seconds: float, explore: bool) -> Iterator[Placement]:
        """Feasible placements, as they are found in about this much processor time.

        Many chains get a little time, and the best quarter of them four times as much, twice over.
        The best of earlier searches join for the last stage.
        """
        budget, evaluations = self._budget, seconds / self._cost_s
        width = max(budget.lanes, int(math.sqrt(evaluations / 300)))
        rivals: list[Optimum] = []
        if explore:
            jobs = [self._explore] * budget.lanes
            found = budget.share(jobs, max(_EXPLORING * evaluations, 200))
            rivals = [optimum for some in found for optimum in some]
            yield from self._finish(rivals)
        for stage in range(0 if explore and width >= 4 * budget.lanes else 2, 3):
            most = budget.lanes * math.ceil(width / 4**stage / budget.lanes)
            if stage == 2:
                rivals = [*_distinct(rivals, most // 2 if self._elite else most), *self._elite]
            rivals = _distinct(rivals, most)
            if not rivals or budget.is_over():
                break
            hops = [partial(self._hop, rivals[n % len(rivals)]) for n in range(most)]
            rivals = budget.share(hops, max((1 - _EXPLORING) / 3 * evaluations, 100))
            yield from self._finish(rivals)
        self._elite = _distinct([*rivals, *self._elite], _ELITE)

    def _affordable(self) -> int:
        """The evaluations for work that cannot be interrupted, so that it ends in time."""
        budget, seconds = self._budget, _LONGEST_S
        if budget.should_stop():
            seconds = _SHORTEST_S
        elif not budget.limited:
            seconds = min(seconds, _SHORTEST_S + budget.remaining / 4)
        return min(budget.left, int(seconds / self._cost_s))

    def _free_first(self, placed: Placement) -> tuple[Placement, int]:
        """The slots in a fixed order of types and sizes, with forced turbines last."""
        new, spots = slice(placed.slots), self._rules.forced
        away = np.hypot(placed.x[new, None] - spots[:, 0], placed.y[new, None] - spots[:, 1])
        forced = (away <= TOLERANCE_M).any(axis=1)
        order = np.lexsort([placed.kind[new], placed.radius[new], placed.hub[new], forced])
        return placed.arranged(order), int((~forced).sum())

    def _explore(self, rng: np.random.Generator, evaluations: int) -> tuple[list[Optimum], int]:
        """Descents from lattices, some by way of widened wakes."""
        hill, free = self.landscape, self.landscape.field.free
        work, found = hill.work(evaluations), []
        start = hill.chain(self._elite[0].z if self._elite else hill.placed).z[0]
        while work.evaluations[0] < evaluations and not self._budget.should_stop():
            # Random positions stand in where the land is too thin or too full for a lattice.
            start.reshape(3, -1)[:2, :free] = rng.choice(hill.ground.inside, free).T
            chain, tries = hill.chain(start), int(10 * 20 ** rng.random())
            rim = int(rng.uniform(0.2, 0.8) * free) if rng.random() < 0.5 else 0
            tries = min(tries, (evaluations - int(work.evaluations[0])) // 2)
            hill.climb(work, chain, Climb(tries, rim), seed_from(rng))
            for widening in (2.5, 1.5) if rng.random() < 0.3 else ():
                hill.climb(work, chain, Climb(effort=_WIDE), widening=widening)
            hill.climb(work, chain, Climb(effort=_ROUGH))
            found.append(_current(chain))
        return found, int(work.evaluations[0])

    def _hop(
        self, start: Optimum, rng: np.random.Generator, evaluations: int
    ) -> tuple[Optimum, int]:
        hill = self.landscape
        work, chain = hill.work(evaluations), hill.chain(start.z, start.value)
        heat = _HEAT[0] * (_HEAT[1] / _HEAT[0]) ** rng.random()
        size = min(int(_SLICE_S / self._cost_s), evaluations // 8) + 1
        while work.evaluations[0] < evaluations - 3 and not self._budget.should_stop():
            temperature = heat * (1 - int(work.evaluations[0]) / evaluations)
            hill.climb(work, chain, Climb(0, 0, _ROUGH, size, temperature), seed_from(rng))
        return Optimum(chain.values[1], chain.z[1]), int(work.evaluations[0])

    def _finish(self, found: list[Optimum]) -> Iterator[Placement]:
        """The best optimum without its violations, if it may be the best yet and is feasible."""
        best, hill = max(found, key=lambda optimum: optimum.value, default=None), self.landscape
        if best is None or best.value <= self._finished:
            return
        work, chain = hill.work(self._affordable()), hill.chain(best.z)
        for effort in _FINISH:
            hill.climb(work, chain, Climb(effort=effort))
        self._budget.spend(work.evaluations[0])
        if placed := hill.feasible(work, chain):
            self._finished = best.value
            yield placed


def _current(chain: Chain) -> Optimum:
    return Optimum(chain.values[0], chain.z[0])


def _distinct(found: list[Optimum], most: int) -> list[Optimum]:
    """The best few, without those so close in value that they are likely the same optimum."""
    kept: list[Optimum] = []
    for optimum in sorted(found, key=lambda optimum: -optimum.value):
        if len(kept) < most and optimum.value < (kept[-1].value - _SAME if kept else math.inf):
            kept.append(optimum)
    return [optimum for optimum in kept if optimum.value > -math.inf]
