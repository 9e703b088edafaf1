"""One run of the extended pattern search of DuPont and Cagan (2013, 2016)."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from wflo.models.checks import Floats
from wflo.models.problem import Problem
from wflo.solvers.free.eps.trials import HUB, KIND, RADIUS, Trials, X, Y
from wflo.solvers.free.placement import VACANT
from wflo.solvers.free.points import random_points

STEPS_M = (400.0, 3.0)
HUB_STEPS_M = (45.0, 1.0)
RADIUS_STEPS_M = (25.0, 1.0)
"""The first step of each search, and the least to which it is halved."""

POPS = 5
POP_TRIES = 1000

_DIRECTIONS = np.array([[0.0, 1.0], [-1.0, 0.0], [0.0, -1.0], [1.0, 0.0]])
_SIZE_PATTERN = np.array([1.0, -1.0, 0.5, -0.5])


def pattern_search(trials: Trials, rng: np.random.Generator) -> Iterator[None]:
    """Improve a farm, and yield after each step size."""
    problem = trials.run.problem
    sized = any(turbine.sizing for turbine in problem.turbines)
    for step in _halvings(*STEPS_M):
        _settle(trials, rng, partial(_shifted, trials, step))
        _pop(trials, rng)
        if trials.rules.count_min < trials.rules.count_max:
            _change_count(trials, rng)
        if len(problem.turbines) > 1:
            _settle(trials, rng, partial(_retyped, trials))
        for column, steps in ((HUB, HUB_STEPS_M), (RADIUS, RADIUS_STEPS_M)) if sized else ():
            for size_step in _halvings(*steps):
                _settle(trials, rng, partial(_resized, trials, column, size_step))
        yield


def kinds_in_play(problem: Problem) -> list[int]:
    """The types that the search builds: those with `sizing`, or all if none has it."""
    sized = [kind for kind, turbine in enumerate(problem.turbines) if turbine.sizing]
    return sized or list(range(len(problem.turbines)))


def _halvings(step: float, least: float) -> Iterator[float]:
    while step >= least:
        yield step
        step /= 2


def _settle(trials: Trials, rng: np.random.Generator, pattern: Callable[[int], Floats]) -> None:
    """Try a pattern on every turbine, in a new random order each time, until none takes a step."""
    changed = True
    while changed:
        changed = False
        for i in rng.permutation(trials.placed.filled).tolist():
            changed |= trials.take_first_better(i, pattern(i))


def _shifted(trials: Trials, step: float, i: int) -> Floats:
    """A step north, west, south and east."""
    spots = trials.copies(i, len(_DIRECTIONS))
    spots[:, X : Y + 1] += step * _DIRECTIONS
    return spots


def _resized(trials: Trials, column: int, step: float, i: int) -> Floats:
    """A step and half a step either way, in hub height or in rotor radius.

    The other measure follows as far as their ratio demands. Otherwise a turbine at the limit of
    the ratio, where the best sizes tend to lie, could not move along that limit.
    """
    sizing = trials.run.problem.turbines[trials.placed.kind[i]].sizing
    if sizing is None:
        return trials.copies(i, 0)
    spots, (low, high) = trials.copies(i, len(_SIZE_PATTERN)), sizing.radius_per_height
    spots[:, column] += step * _SIZE_PATTERN
    other, shares = (RADIUS, (low, high)) if column == HUB else (HUB, (1 / high, 1 / low))
    least, most = (share * spots[:, column] for share in shares)
    spots[:, other] = np.minimum(np.maximum(spots[:, other], least), most)
    return spots


def _retyped(trials: Trials, i: int) -> Floats:
    """Each other type in the same place."""
    problem = trials.run.problem
    kinds = [kind for kind in kinds_in_play(problem) if kind != trials.placed.kind[i]]
    spots = trials.copies(i, len(kinds))
    for spot, kind in zip(spots, kinds, strict=True):
        spot[KIND:] = kind, problem.turbines[kind].hub_height_m, problem.turbines[kind].radius_m
    return spots


def _scattered(trials: Trials, rng: np.random.Generator, i: int) -> Floats:
    """A turbine at random positions: about `POP_TRIES` on each stage's plot."""
    points = random_points(trials.run.problem, trials.rules.land, rng, POP_TRIES * trials.stages)
    spots = trials.copies(i, len(points))
    spots[:, X : Y + 1] = points
    if trials.run.problem.constraints.noise:
        # Whether a quieter mode pays shows only at a place that a louder one cannot take.
        modes = np.vstack([spots[:1], _retyped(trials, i)])
        spots[:, KIND:] = rng.choice(modes, len(spots))[:, KIND:]
    return spots


def _pop(trials: Trials, rng: np.random.Generator) -> None:
    """Move each of the turbines of least power to the first random position that is better."""
    filled = trials.placed.filled
    for i in filled[np.argsort(trials.power_kw[filled], kind="stable")[:POPS]].tolist():
        trials.take_first_better(i, _scattered(trials, rng, i))


def _change_count(trials: Trials, rng: np.random.Generator) -> None:
    """Drop the turbines that do not pay, and add copies of others for as long as those pay."""
    placed = trials.placed
    for i in rng.permutation(placed.filled).tolist():
        spots = trials.copies(i, 1)
        spots[:, KIND] = VACANT
        if len(placed.filled) > 1:
            trials.take_first_better(i, spots)
    for i in np.flatnonzero(placed.kind[: placed.slots] == VACANT).tolist():
        if not trials.take_first_better(i, _scattered(trials, rng, rng.choice(placed.filled))):
            break
