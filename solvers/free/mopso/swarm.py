"""The multi-objective particle swarm of Veeramachaneni, Wagner, O'Reilly and Neumann."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wflo.models.checks import number, store, whole
from wflo.models.errors import unknown
from wflo.models.layout import EMPTY
from wflo.solvers.free.farm import farm_of, rescore
from wflo.solvers.free.judge import Judge
from wflo.solvers.free.mopso.front import best_ranked, front_of, hull_km2
from wflo.solvers.free.mopso.repair import repair
from wflo.solvers.free.placement import VACANT, Placement, placement_of
from wflo.solvers.free.points import random_points
from wflo.solvers.free.rules import rules_of
from wflo.solvers.free.starts import most_turbines, random_start
from wflo.solvers.runtime.run import Run, Stop

REPAIRS = ("worst-first", "first-come")
INERTIA = 0.8
_MOST_PARTICLES = 10_000
_COPIED, _DRAWN = 0.2, 0.02


@dataclass(frozen=True)
class Settings:
    """One run of the swarm. The defaults are the paper's."""

    repair: str = REPAIRS[0]
    particles: int = 100
    iterations: int = 200

    def __post_init__(self) -> None:
        if self.repair not in REPAIRS:
            raise unknown("repair", self.repair, REPAIRS)
        particles = whole("particles", number("particles", self.particles, 1, _MOST_PARTICLES))
        store(self, particles=particles, iterations=whole("iterations", self.iterations))

    @property
    def evaluations(self) -> int:
        """The layouts that a whole run scores."""
        return self.particles * (self.iterations + 1)


class Found(NamedTuple):
    """A feasible layout. `cost` is area in km2 plus count; `merit` is that of `Judge`."""

    power: float
    cost: float
    merit: float
    placed: Placement


def undominated(found: list[Found]) -> list[Found]:
    """The front among some layouts, cheapest first."""
    power, cost = np.array([(one.power, one.cost) for one in found]).reshape(-1, 2).T
    return [found[index] for index in front_of(power, cost)]


class Swarm:
    """Particles that each hold a position and a type for every turbine.

    With uniform draws `U`, a step is ``v = 0.8 v + U (personal - z) + U (leader - z)``, capped at
    one rotor radius along each axis. The personal bests are the best ranked of the old ones and
    the new positions, by power and cost. The `leader` has the best objective so far, which in the
    paper is power. `front` holds every layout so far that no other dominates.

    Of several types on offer, each step gives a few turbines the leader's or a random one.
    """

    def __init__(self, run: Run, settings: Settings, rng: np.random.Generator) -> None:
        problem = run.problem
        self.front: list[Found] = []
        self.leader: Found | None = None
        self._run, self._settings, self._rng = run, settings, rng
        self._rules = rules_of(problem)
        self._judge = Judge(problem, self._rules)
        self._slots = most_turbines(problem)
        self._farm = farm_of(self._judge.physics, placement_of(problem, EMPTY, self._slots))
        self._pinned = min(len(np.unique(self._rules.forced[:, :2], axis=0)), self._slots)
        self._position = np.zeros((settings.particles, self._slots, 2))
        self._kinds = rng.integers(len(problem.turbines), size=self._position.shape[:2])
        self._lead, self._lead_kinds = self._position[0].copy(), self._kinds[0].copy()
        self._can_start = True

    def fly(self, budget: float, stop: Stop) -> Iterator[None]:
        """Yield after each iteration, until the last, `budget` evaluations, or `stop`."""
        position, size = self._position, self._settings.particles
        personal, velocity = np.zeros_like(position), np.zeros_like(position)
        scores = np.full((2 * size, 2), -np.inf)
        for iteration in range(self._settings.iterations + 1):
            if iteration:
                self._step(personal, velocity)
            found, done = [], 0
            scores[size:] = -np.inf
            while done < min(size, budget) and not stop():
                if one := self._score(done) if iteration else self._start(done, stop):
                    found.append(one)
                    scores[size + done] = one.power, one.cost
                done += 1
            budget -= done
            self._run.count(evaluations=done)
            self.front = undominated(self.front + found)
            yield
            if done < size or self.leader is None:
                return
            if not iteration:
                personal, scores[:size] = position.copy(), scores[size:]
            else:
                kept = _dealt(best_ranked(scores[:, 0], scores[:, 1], size))
                personal, scores[:size] = np.concatenate([personal, position])[kept], scores[kept]

    def _step(self, personal: np.ndarray, velocity: np.ndarray) -> None:
        position, cap = self._position, max(t.radius_m for t in self._run.problem.turbines)
        velocity *= INERTIA
        for guide in (personal, self._lead):
            velocity += self._rng.random(position.shape) * (guide - position)
        np.clip(velocity, -cap, cap, out=velocity)
        velocity[:, : self._pinned] = 0
        position += velocity
        if (types := len(self._run.problem.turbines)) > 1:
            draw, kinds = self._rng.random(self._kinds.shape), self._kinds
            draw[:, : self._pinned] = 1
            kinds[:] = np.where(draw < _COPIED, self._lead_kinds, kinds)
            kinds[:] = np.where(draw < _DRAWN, self._rng.integers(types, size=kinds.shape), kinds)

    def _start(self, particle: int, stop: Stop) -> Found | None:
        """Scatter a particle uniformly or, if no repair makes that feasible, within the rules."""
        problem, rules, rng = self._run.problem, self._rules, self._rng
        points = random_points(problem, rules.land, rng, self._slots)
        self._position[particle, : len(points)] = points
        if not self._pinned and (found := self._score(particle)):
            return found
        if not self._can_start:
            return None
        start = random_start(problem, rules, rng, self._slots, stop, least=rules.count_min)
        if start is None:
            self._can_start = False
            return None
        filled = start.filled
        self._position[particle, filled] = np.column_stack([start.x, start.y])[filled]
        self._kinds[particle, filled] = start.kind[filled]
        return self._score(particle, as_placed=True)

    def _score(self, particle: int, as_placed: bool = False) -> Found | None:
        """Repair and score a particle. `as_placed` keeps its leading turbines where they can be."""
        problem, rules, placed = self._run.problem, self._rules, self._farm.placed
        worst_first = self._settings.repair == "worst-first" and not as_placed
        points, kinds = self._position[particle], self._kinds[particle]
        if not repair(rules, points, kinds, self._pinned, worst_first, placed):
            return None
        judge = self._judge
        power = rescore(judge.physics, self._farm) if judge.is_true else judge.power_kw(placed)
        own = np.flatnonzero(placed.kind[: self._slots + len(problem.built)] != VACANT)
        merit = judge.merit(placed, power)
        cost = hull_km2(placed.x[own], placed.y[own]) + len(own)
        found = Found(power, cost, merit, placed.clone())
        if self.leader is None or merit > self.leader.merit:
            self.leader, self._lead, self._lead_kinds = found, points.copy(), kinds.copy()
        return found


def _dealt(kept: np.ndarray) -> np.ndarray:
    """Deal the new personal bests out, each to the particle that found it where that is possible.

    `kept` indexes the old personal bests and then the positions.
    """
    size = len(kept)
    dealt = np.full(size, -1)
    for index in np.sort(kept):
        dealt[index % size] = index
    dealt[dealt < 0] = np.setdiff1d(kept, dealt)
    return dealt


def budget_of(run: Run, settings: Settings, index: int) -> float:
    """The evaluations that are left for one run of the swarm when those before it are whole."""
    return (run.options.max_evaluations or math.inf) - index * settings.evaluations
