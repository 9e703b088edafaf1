"""Where a pattern search starts."""

from dataclasses import replace

import numpy as np

from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.turbine import Turbine
from wflo.solvers.free.eps.moves import kinds_in_play
from wflo.solvers.free.farm import farm_of
from wflo.solvers.free.physics import Physics, physics_of
from wflo.solvers.free.placement import layout_of
from wflo.solvers.free.rules import rules_of, total_charge_kw
from wflo.solvers.free.starts import TURNED_PACKING, counted_start
from wflo.solvers.runtime.run import Run

_PACKINGS = 100


def start_of(run: Run, physics: Physics, rng: np.random.Generator, number: int) -> Layout | None:
    """A feasible layout for the run with this number: at random, as in the papers, if no type has sizes.

    Sized types start as listed, else at their smallest. But the listed size may lose money, and a
    crowd leaves no room to grow. So every other run first tries the size that pays best alone, in
    the best of some turned close packings.
    """
    problem = run.problem
    sized = [problem.turbines[kind] for kind in kinds_in_play(problem)]
    offers = []
    if sized[0].sizing:
        offers = [(sized, False), ([_sizes(turbine)[0] for turbine in sized], False)]
        if number % 2 == 0:
            offers.insert(0, ([_best_alone(problem, turbine) for turbine in sized], True))
    for offer, packed in offers:
        names = {turbine.name for turbine in offer}
        others = tuple(turbine for turbine in problem.types if turbine.name not in names)
        narrow = replace(problem, turbines=tuple(offer), other_turbines=others)
        if layout := _start(run, narrow, physics_of(narrow), rng, packed):
            turbines = narrow.turbines_of(layout)
            hub, diameter = np.transpose([(t.hub_height_m, t.diameter_m) for t in turbines])
            return replace(layout, hub_height_m=hub, diameter_m=diameter)
    return _start(run, problem, physics, rng, packed=False)


def _start(
    run: Run, problem: Problem, physics: Physics, rng: np.random.Generator, packed: bool
) -> Layout | None:
    rules, found = rules_of(problem), []
    for attempts in [[TURNED_PACKING]] * _PACKINGS if packed else [None]:
        if placed := counted_start(problem, physics, rules, rng, run.should_stop, attempts):
            score = farm_of(physics, placed).power.sum() - total_charge_kw(rules, placed)
            found.append((score * problem.goal.worth(placed.slots + len(problem.built)), placed))
        if run.should_stop():
            break
    return layout_of(problem, max(found, key=lambda one: one[0])[1]) if found else None


def _sizes(turbine: Turbine) -> list[Turbine]:
    """Some sizes across a type's range, from the smallest up, and then its listed one."""
    sizing = turbine.sizing
    assert sizing is not None
    (least, most), (low, high) = sizing.radius_m, sizing.radius_per_height
    ends = max(sizing.hub_height_m[0], least / high), min(sizing.hub_height_m[1], most / low)
    sizes = [
        (hub, radius)
        for hub in np.linspace(*ends, 13).tolist()
        for radius in np.linspace(max(least, low * hub), min(most, high * hub), 4).tolist()
    ]
    return [*(turbine.resized(h, 2 * r) for h, r in sizes if sizing.allows(h, r)), turbine]


def _best_alone(problem: Problem, turbine: Turbine) -> Turbine:
    wind, given = problem.wind, problem.wind.map
    low, high = given.height_m[[0, -1]] if given and len(given.height_m) > 1 else (0, np.inf)

    def score(size: Turbine) -> float:
        power = size.curve.power_kw(wind.speed_at(size.hub_height_m)) @ wind.probability
        return float(power) - problem.goal.turbine_kw(size)

    return max((size for size in _sizes(turbine) if low <= size.hub_height_m <= high), key=score)
