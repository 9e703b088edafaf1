"""``eps``: the best of ten extended pattern searches, as in DuPont and Cagan (2013, 2016)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from wflo.models.area import Shape, covers
from wflo.models.checks import Ints
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.turbine import Turbine
from wflo.solvers.free.eps.moves import kinds_in_play, pattern_search
from wflo.solvers.free.eps.trials import Goal, Merit, Trials, evaluations_left
from wflo.solvers.free.physics import Physics, physics_of
from wflo.solvers.free.placement import layout_of, placement_of
from wflo.solvers.free.rules import rules_of
from wflo.solvers.free.starts import counted_start, most_turbines
from wflo.solvers.runtime.run import Run, Stopped

RUNS = 10


def eps(run: Run) -> None:
    """Search on one thread until the runs are done. The first starts from `run.best`, if any."""
    for layout, _ in improvements(run, Goal()):
        run.offer_layout(layout)


def improvements(
    run: Run, goal: Goal, plots: Sequence[Shape] = ()
) -> Iterator[tuple[Layout, Ints]]:
    """Ever better layouts, with each turbine's stage.

    With `plots`, one per stage, the problem must have zones that fix the count on each.
    """
    problem, best = run.problem, Merit(-np.inf, -np.inf)
    rules, physics, slots = rules_of(problem), physics_of(problem), most_turbines(problem)
    warm = run.best.layout if run.best and len(run.best.layout) else None
    for number in range(RUNS):
        run.phase = f"pattern search {number + 1} of {RUNS}"
        rng = run.rng(number)
        start = warm if warm and not number else _random_layout(run, physics, rng)
        if start is None:
            break
        placed = placement_of(problem, start, slots)
        stage_of = np.zeros(placed.slots, dtype=np.int64)
        if plots:
            on = np.array([covers(plot, start.x_m, start.y_m) for plot in plots])
            if (on.sum(axis=0) != 1).any():
                continue
            stage_of = on.argmax(axis=0)
        trials = Trials(run, physics, rules, placed, stage_of, goal)
        for _ in _stops_of(trials, rng):
            if trials.merit.margin == 0 and trials.merit > best:
                best = trials.merit
                yield layout_of(problem, placed), stage_of[placed.filled]
        if run.should_stop() or evaluations_left(run) <= 0:
            break
    if best.margin < 0:
        run.notes.append("pattern search found no layout that keeps the rules; one may still exist")


def _stops_of(trials: Trials, rng: np.random.Generator) -> Iterator[None]:
    """Yield at the start, after each step size, and where the search is cut short."""
    yield
    try:
        yield from pattern_search(trials, rng)
    except Stopped:
        yield


def _random_layout(run: Run, physics: Physics, rng: np.random.Generator) -> Layout | None:
    """A random feasible layout: of the sized types as listed, else at their smallest, else any."""
    problem = run.problem
    sized = [problem.turbines[kind] for kind in kinds_in_play(problem)]
    offers = [sized, [_smallest(turbine) for turbine in sized]] if sized[0].sizing else []
    for offer in offers:
        names = {turbine.name for turbine in offer}
        others = tuple(turbine for turbine in problem.types if turbine.name not in names)
        narrow = replace(problem, turbines=tuple(offer), other_turbines=others)
        if layout := _start(run, narrow, physics_of(narrow), rng):
            turbines = narrow.turbines_of(layout)
            hub, diameter = np.transpose([(t.hub_height_m, t.diameter_m) for t in turbines])
            return replace(layout, hub_height_m=hub, diameter_m=diameter)
    return _start(run, problem, physics, rng)


def _start(run: Run, problem: Problem, physics: Physics, rng: np.random.Generator) -> Layout | None:
    placed = counted_start(problem, physics, rules_of(problem), rng, run.should_stop)
    return None if placed is None else layout_of(problem, placed)


def _smallest(turbine: Turbine) -> Turbine:
    sizing = turbine.sizing
    assert sizing is not None
    hub = max(sizing.hub_height_m[0], sizing.radius_m[0] / sizing.radius_per_height[1])
    radius = max(sizing.radius_m[0], sizing.radius_per_height[0] * hub)
    return turbine.resized(hub, 2 * radius) if sizing.allows(hub, radius) else turbine
