"""Simulated annealing by single moves. Every state is feasible, so it serves any rule or wake."""

import math
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats
from wflo.models.jit import entry, inner_inline
from wflo.solvers.free.checks import settled
from wflo.solvers.free.farm import FreeFarm, try_scored, undo
from wflo.solvers.free.physics import Physics
from wflo.solvers.free.placement import VACANT, Placement, Spot, moved, put, spot_at, vacated
from wflo.solvers.free.rules import RuleSet, is_sized, nearest_size, standard

SCORE, COUNT, BEST = range(3)
_JUMPS, _RECOUNTS, _REFITS = 0.15, 0.04, 0.15


class Moves(NamedTuple):
    """What may change.

    Turbines jump to, or are added at, rows (x, y) of `points`. With `recount` the count may change,
    and with `refit` types and sizes. The merit of `n` turbines is their score times `worth[n]`.
    """

    points: Floats
    worth: Floats
    recount: bool
    refit: bool


class Trail(NamedTuple):
    """A farm, the best placement that it has passed, and its `SCORE`, `COUNT` and `BEST` merit."""

    farm: FreeFarm
    best: Placement
    figures: Floats


@inner_inline
def _below(limit: int) -> int:
    return int(np.random.random() * limit)


@inner_inline
def _proposal(rules: RuleSet, moves: Moves, old: Spot, finest: float) -> Spot:
    """A change to one slot. Steps are log-uniform, from `finest` to ten rotor radii."""
    draw, point = np.random.random(), _below(len(moves.points))
    x, y = moves.points[point, 0], moves.points[point, 1]
    if old.kind == VACANT:
        return standard(rules, _below(len(rules.kinds)), x, y)
    if draw < _JUMPS:
        return moved(old, x, y)
    if moves.recount and draw < _JUMPS + _RECOUNTS:
        return vacated(old)
    step = finest * (10 / finest) ** np.random.random() * old.radius
    angle = 2 * math.pi * np.random.random()
    if moves.refit and draw > 1 - _REFITS:
        return _refitted(rules, old, 0.2 * step * math.cos(angle), 0.1 * step * math.sin(angle))
    return moved(old, old.x + step * math.cos(angle), old.y + step * math.sin(angle))


@inner_inline
def _refitted(rules: RuleSet, old: Spot, taller: float, wider: float) -> Spot:
    """Another type, or for a type that comes in sizes, the nearest size to a changed one."""
    kind = _below(len(rules.kinds))
    if kind != old.kind or not is_sized(rules, kind):
        return standard(rules, kind, old.x, old.y)
    return nearest_size(rules, Spot(old.x, old.y, kind, old.hub + taller, old.radius + wider))


@entry
def anneal(
    physics: Physics,
    rules: RuleSet,
    moves: Moves,
    trail: Trail,
    temperature: float,
    finest: float,
    trials: int,
    seed: int,
) -> None:
    """Try some moves at one temperature, in kW of merit."""
    np.random.seed(seed)
    farm, placed, figures = trail.farm, trail.farm.placed, trail.figures
    for _ in range(trials):
        i = _below(placed.slots)
        old = spot_at(placed, i)
        allowed, new = settled(rules, placed, i, _proposal(rules, moves, old, finest))
        if not allowed:
            continue
        score = figures[SCORE] + try_scored(physics, rules, farm, i, new)
        count = int(figures[COUNT]) + (old.kind == VACANT) - (new.kind == VACANT)
        merit, before = (
            score * moves.worth[count],
            figures[SCORE] * moves.worth[int(figures[COUNT])],
        )
        if merit < before + temperature * math.log(np.random.random() + 1e-300):
            undo(physics, farm)
            continue
        figures[SCORE], figures[COUNT] = score, count
        if merit > figures[BEST]:
            figures[BEST] = merit
            for j in range(placed.slots):
                put(trail.best, j, spot_at(placed, j))
