"""Small seeded problems with an awkward area and a random mix of every rule."""

from functools import cache

import numpy as np

import wflo
from tests.cases import random_turbine, random_wake, random_wind
from wflo.models.turbine import Sizing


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
