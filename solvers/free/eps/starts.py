"""Where a pattern search starts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.turbine import Turbine
from wflo.solvers.free.budget import seed_from
from wflo.solvers.free.eps.moves import kinds_in_play
from wflo.solvers.free.judge import Judge
from wflo.solvers.free.landscape import Climb, Landscape
from wflo.solvers.free.physics import Physics, physics_of
from wflo.solvers.free.placement import Placement, layout_of
from wflo.solvers.free.rules import RuleSet, rules_of
from wflo.solvers.free.starts import counted_start
from wflo.solvers.runtime.run import Run

_LATTICES, _TURBINES_TRIED = 20, 20_000


def start_of(run: Run, physics: Physics, rng: np.random.Generator, number: int) -> Layout | None:
    """A feasible layout for the run with this number. As in the papers, it is random.

    Sized types start as listed, else at their smallest. But the listed size may lose money, and a
    crowd leaves no room to grow. So every other run starts at the size that pays best alone, on the
    best of some lattices.
    """
    problem = run.problem
    sized = [problem.turbines[kind] for kind in kinds_in_play(problem)]
    offers = []
    if sized[0].sizing:
        offers = [(sized, False), ([_sizes(problem, turbine)[0] for turbine in sized], False)]
        if number % 2 == 0:
            offers.insert(0, ([_best_alone(problem, turbine) for turbine in sized], True))
    for offer, ordered in offers:
        names = {turbine.name for turbine in offer}
        others = tuple(turbine for turbine in problem.types if turbine.name not in names)
        narrow = replace(problem, turbines=tuple(offer), other_turbines=others)
        rules = rules_of(narrow)
        if placed := counted_start(narrow, physics_of(narrow), rules, rng, run.should_stop):
            found = [placed, *(_lattices(run, narrow, rules, placed, rng) if ordered else ())]
            layout = layout_of(narrow, placed := max(found, key=Judge(narrow, rules).rough_merit))
            new = slice(placed.slots)
            return replace(layout, hub_height_m=placed.hub[new], diameter_m=2 * placed.radius[new])
    placed = counted_start(problem, physics, rules_of(problem), rng, run.should_stop)
    return None if placed is None else layout_of(problem, placed)


def _lattices(
    run: Run, problem: Problem, rules: RuleSet, placed: Placement, rng: np.random.Generator
) -> Iterator[Placement]:
    """Some good, feasible lattices of a placement's turbines."""
    hill = Landscape(problem, rules, placed, placed.slots, False, rng)
    tries = _TURBINES_TRIED // len(placed.x)
    for _ in range(_LATTICES if hill.can_move else 0):
        if run.should_stop():
            return
        work, chain = hill.work(tries), hill.chain(placed)
        hill.climb(work, chain, Climb(lattices=tries), seed_from(rng))
        if found := hill.feasible(work, chain):
            yield found


def _sizes(problem: Problem, turbine: Turbine) -> list[Turbine]:
    """Some sizes across a type's range, from the smallest up, and then its listed one."""
    sizing = turbine.sizing
    assert sizing is not None
    (least, most), (low, high) = sizing.radius_m, sizing.radius_per_height
    ends = max(sizing.hub_height_m[0], least / high), min(sizing.hub_height_m[1], most / low)
    if problem.wind.map and len(heights := problem.wind.map.height_m) > 1:
        ends = max(ends[0], heights[0]), min(ends[1], heights[-1])
    sizes = [
        (hub, radius)
        for hub in np.linspace(*ends, 13).tolist()
        for radius in np.linspace(max(least, low * hub), min(most, high * hub), 4).tolist()
    ]
    return [*(turbine.resized(h, 2 * r) for h, r in sizes if sizing.allows(h, r)), turbine]


def _best_alone(problem: Problem, turbine: Turbine) -> Turbine:
    wind = problem.wind

    def score(size: Turbine) -> float:
        power = size.curve.power_kw(wind.speed_at(size.hub_height_m)) @ wind.probability
        return float(power) - problem.goal.turbine_kw(size)

    return max(_sizes(problem, turbine), key=score)
