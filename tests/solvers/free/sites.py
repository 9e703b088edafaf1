"""Small seeded problems with an awkward area and a random mix of every rule."""

from dataclasses import replace
from functools import cache

import numpy as np

import wflo
from tests.cases import random_turbine, random_wake, random_wind
from tests.priced import random_cables
from wflo.models.turbine import Sizing
from wflo.models.wakes import MODELS
from wflo.models.wakes.superposition import SUMS


def box(west, south, east, north, holes=()):
    return wflo.Polygon([west, east, east, west], [south, south, north, north], holes)


@cache
def free_case(seed):
    """An L with a hole and an exclusion, beside a separate disc. Every case is feasible."""
    rng = np.random.default_rng(seed)

    def sometimes(chance, value):
        return value if rng.random() < chance else None

    turbines = [random_turbine(rng, name) for name in "AB"[: 1 + (rng.random() < 0.4)]]
    if rng.random() < 0.3:
        sizing = Sizing((50, 120), (25, 60), (0.3, 0.8), (1, 0.01, 0.01, 1e-4, 1e-4, 1e-5))
        first = turbines[0]
        turbines[0] = wflo.Turbine(
            "A", first.diameter_m, first.hub_height_m, first.curve, 3, sizing
        )
    ell = wflo.Polygon(
        [0, 900, 900, 400, 400, 0], [0, 0, 400, 400, 900, 900], (box(120, 520, 260, 680),)
    )
    strips = [
        wflo.Parcel(f"o{i}", box(400 * i, 0, 400 * i + 400, 900), rng.integers(3)) for i in range(3)
    ]
    parcels = sometimes(0.5, strips) or ()
    area = wflo.Area((ell, wflo.Circle(1150, 700, 200)), (wflo.Circle(600, 30, 120),), parcels)
    x, y = area.grid(100)
    terms = [
        wflo.Owner("o1", 2, str(rng.choice(["open", "agreed"]))),
        wflo.Owner("o2", 1, str(rng.choice(["open", "refused"]))),
    ]
    site = wflo.Site(
        x,
        y,
        cost=None if parcels else sometimes(0.5, rng.integers(0, 3, len(x))),
        area=area,
        owners=terms if parcels else (),
        built=sometimes(0.3, wflo.Layout([300], [300], ["A"])),
        neighbours=sometimes(0.3, wflo.Layout([-90, 520], [540, 480], ["A", "A"])),
    )
    constraints = wflo.Constraints(
        count=[5, 6, (3, 7)][rng.integers(3)],
        min_spacing_m=rng.choice([0, 150, 200]),
        budget=sometimes(0.4, 6 * min(t.cost for t in turbines) + 18),
        max_owners=sometimes(0.6 if parcels else 0, 2),
        zones=sometimes(0.3, [wflo.Zone("middle", box(100, 100, 500, 400), 1, 2)]) or (),
        forced=sometimes(0.3, wflo.Layout([100], [800])),
        forbidden=sometimes(0.3, wflo.Layout([0], [0])),
    )
    kind = str(rng.choice(["energy", "energy", "cost_of_energy", "profit"]))
    objective = wflo.Objective(kind, price_per_kwh=rng.uniform(0.005, 0.02) / 8760, years=1)
    wind, wake = random_wind(rng), random_wake(rng)
    return wflo.Problem(turbines, wind, wake, site, constraints, objective, name=f"free-{seed}")


def random_map(rng):
    """Four sectors on an uneven grid that leaves the east of the disc without data."""
    x, y = np.array([-100, 150, 300, 700, 1000, 1250]), np.array([-50, 300, 500, 950])
    heights = [[], [40, 130]][rng.integers(2)]
    size = max(len(heights), 1), len(y), len(x), 4
    sectors = rng.dirichlet([6] * 4, size[:3]), rng.uniform(6, 9, size), rng.uniform(1.8, 2.6, size)
    return wflo.WindMap(x, y, np.arange(4) * 90, *sectors, heights)


@cache
def featured_case(seed):
    """A `free_case` under each wake model in turn, with some maps, noise, ellipses and prices."""
    problem, rng = free_case(seed), np.random.default_rng([7, seed])
    name = [*MODELS][seed % len(MODELS)]
    drawn = {"superposition": rng.choice([*SUMS]), "thrust": rng.choice(["free", "local"])}
    wake = wflo.Wake(name, **{key: str(v) for key, v in drawn.items()} | dict(MODELS[name].fixed))
    wind = wflo.Wind.mapped(random_map(rng), step_deg=30) if rng.random() < 0.5 else problem.wind
    turbines = [replace(t, sound_power_db=[rng.uniform(101, 104)]) for t in problem.turbines]
    quiet = replace(turbines[0], name="quiet", curve=turbines[0].curve.scaled(0.9), sizing=None)
    turbines.append(replace(quiet, sound_power_db=[78, 85, 90, 92, 92, 89, 83, 71]))
    ellipses = [
        None,
        wflo.Ellipse(along_d=2.5, across_d=1.2, direction_deg=rng.uniform(0, 360)),
        wflo.Ellipse(along_m=120, across_m=240, direction_deg=20),
    ]
    noise = wflo.Noise([750, 950], [850, 100], [46, 46], [4, 1.5]) if rng.random() < 0.6 else None
    rules = replace(
        problem.constraints,
        min_spacing_d=rng.choice([0, 2]),
        ellipse=ellipses[rng.integers(3)],
        noise=noise,
    )
    changes = {"turbines": turbines, "wake": wake, "constraints": rules}
    if rng.random() < 0.3 and all(turbine.curve.rated_kw for turbine in turbines):
        x, y = (v.ravel() for v in np.meshgrid([-100, 600, 1400], [-100, 400, 1000]))
        foundation, cables = wflo.Foundation([10, 40], [0, 3]), random_cables(rng)
        changes |= {
            "site": replace(problem.site, depth=wflo.Depth(x, y, rng.uniform(10, 40, 9))),
            "economics": wflo.Economics(0.07, 20, 5e-5, 3e-4, foundation=foundation, cables=cables),
            "objective": wflo.Objective(str(rng.choice(["lcoe", "npv"]))),
        }
    return replace(problem, wind=replace(wind, turbulence_intensity=0.08), **changes)
