"""Small seeded sites on which turbines may stand anywhere, and layouts on them."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import shapely

import wflo
from tests.cases import random_turbine
from tests.priced import random_cables
from wflo.models.economics.depth import Depth
from wflo.models.economics.prices import Economics, Foundation
from wflo.models.evaluation import evaluate
from wflo.models.rules.noise import Noise
from wflo.models.rules.spacing import Ellipse
from wflo.models.violations import violations
from wflo.models.wakes import MODELS
from wflo.models.wind_map import WindMap
from wflo.solvers.anywhere.bound import LandBound
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.run import Run

SPEEDS = [3, 4, 7, 10, 12, 14, 25]
PLAIN = wflo.Turbine(
    "A", 80, 70, wflo.Curve.table(SPEEDS, [0, 60, 450, 1400, 1900, 2000, 2000], 0.8)
)


def box(west, south, east, north):
    return wflo.Polygon([west, east, east, west], [south, south, north, north])


def plain_case(count=4, side=600, spacing=200, **rules):
    """A square, a rose in steps of 2 degrees and Jensen's wake."""
    direction = np.arange(180) * 2.0
    share = 1.5 + np.cos(np.radians(direction - 250))
    wind = wflo.Wind(direction, np.full(180, 9.0), share / share.sum())
    site = wflo.Site.grid(wflo.Area((box(0, 0, side, side),)), side / 3, anywhere=True)
    rules = wflo.Constraints(count=count, min_spacing_m=spacing, **rules)
    return wflo.Problem([PLAIN], wind, wflo.Wake("jensen", 0.075, "overlap"), site, rules)


def _wind(rng, mapped):
    sectors, shear = np.arange(6) * 60 + rng.choice([0, 17]), rng.choice([0, 0.15])
    given = {"shear": shear, "reference_height_m": 80, "turbulence_intensity": 0.08}
    if mapped:
        share = rng.dirichlet(np.full(6, 8), (4, 4))
        scale, shape = rng.uniform(7, 11, (4, 4, 6)), rng.uniform(1.7, 2.6, (4, 4, 6))
        axis = np.array([-300, 150, 420, 1000])
        return wflo.Wind.mapped(
            WindMap(axis, axis, sectors, share, scale, shape), step_deg=4, **given
        )
    speeds = [[8.0], [6, 11], [4, 9, 13], [9, 26], [11, 25.5]][rng.integers(5)]
    direction, speed = (column.ravel() for column in np.meshgrid(sectors, speeds))
    return wflo.Wind(direction, speed, rng.dirichlet(np.full(len(speed), 4)), **given).split(2)


def _wake(rng, seed):
    """Every model in turn, with each sum and thrust rule that it allows."""
    model = list(MODELS.values())[seed % len(MODELS)]
    options = {
        "thrust": str(rng.choice(["free", "local"])),
        "superposition": str(rng.choice(["rss", "linear"])),
    }
    if "rotor" in model.options:
        options["rotor"] = str(rng.choice(["centre", "overlap"]))
        options["expanded_radius"] = bool(rng.random() < 0.3)
    return wflo.Wake(model.name, **(options | dict(model.fixed)))


def _land(rng, specks):
    """Some specks of a few metres, where the bound is tight, or a bent plot and an island."""
    if specks:
        spots = 190 * np.array(divmod(rng.choice(9, 6, replace=False), 3)).T + 30 * rng.random(
            (6, 2)
        )
        shapes = [box(x, y, x + 3, y + 2) for x, y in spots[1:]] + [wflo.Circle(*spots[0], 2)]
    else:
        bent = wflo.Polygon([0, 420, 440, 200, 180, 0], [0, -20, 150, 170, 460, 430])
        shapes = [bent, wflo.Circle(520, 480, 70)]
    if rng.random() < 0.6:
        return wflo.Area(shapes, () if specks else (wflo.Circle(90, 90, 50),))
    parcels = [wflo.Parcel(f"o{i % 3}", shape, rng.integers(3)) for i, shape in enumerate(shapes)]
    return wflo.Area(parcels=parcels)


@cache
def land_case(seed, specks=False):
    """Up to five turbines under a random mix of every model, rule and objective."""
    rng = np.random.default_rng([15, seed, specks])

    def sometimes(chance, value):
        return value if rng.random() < chance else None

    names = "AB"[: 1 + (rng.random() < 0.25)]
    turbines = [replace(random_turbine(rng, name), sound_power_db=(101,)) for name in names]
    area = _land(rng, specks)
    inner = [shape.geometry.representative_point() for shape in area.boundaries]
    x, y = shapely.get_coordinates(inner).T
    status = str(rng.choice(["open", "open", "agreed", "refused"]))
    site = wflo.Site(
        x,
        y,
        cost=None if area.parcels else sometimes(0.4, rng.integers(0, 4, len(x))),
        area=area,
        owners=[wflo.Owner("o1", 2, status)] if area.parcels else (),
        built=sometimes(0.25, wflo.Layout([-170, -200], [100, 190], ["A", "A"])),
        neighbours=sometimes(0.2, wflo.Layout([300], [640], ["A"])),
        anywhere=True,
    )
    ellipse = Ellipse(along_d=3, across_d=1.6, direction_deg=rng.uniform(0, 180))
    rules = wflo.Constraints(
        count=[3, 4, (2, 4), (0, 5)][rng.integers(4)],
        min_spacing_m=rng.choice([100, 160]),
        min_spacing_d=rng.choice([0, 1.7]),
        ellipse=sometimes(0.25, ellipse),
        budget=sometimes(0.3, rng.integers(14, 28)),
        noise=sometimes(0.25, Noise([-250, 700], [500, -100], [rng.uniform(44, 48)])),
        zones=sometimes(0.25, [wflo.Zone("west", box(-20, -30, 215, 500), 1, 3)]) or (),
        forced=sometimes(0.15, wflo.Layout(x[-1:], y[-1:])),
    )
    kind = ["energy", "cost_of_energy", "energy", "profit", "lcoe", "energy", "npv"][seed % 7]
    prices = None
    if kind in ("lcoe", "npv"):
        corners = np.array([[-400, -400, 900, 900, 250], [-400, 900, -400, 900, 250]])
        site = replace(site, depth=Depth(*corners, rng.uniform(12, 38, 5)))
        foundation = Foundation([10, 25, 40], rng.uniform(0, 2, 3))
        prices = Economics(0.07, 20, 0, 3e-4, foundation=foundation, cables=random_cables(rng))
    objective = wflo.Objective(kind, price_per_kwh=0.02 / 8760, years=1)
    wind, wake = _wind(rng, mapped=seed % 5 == 3), _wake(rng, seed)
    return wflo.Problem(turbines, wind, wake, site, rules, objective, economics=prices)


def random_layouts(problem, rng, tries):
    """The evaluations of those random layouts that keep the rules. Many turbines are on edges."""
    parts = shapely.get_parts(problem.land.geometry)
    low, high = problem.constraints.count_range
    forced, found = problem.constraints.forced, []
    for _ in range(tries):
        count = rng.integers(max(low, 1), high + 1)
        lines = shapely.get_exterior_ring(rng.choice(parts, 12 * count))
        ends = shapely.line_interpolate_point(lines, rng.random((2, len(lines))), normalized=True)
        a, b = (shapely.get_coordinates(end) @ [1, 1j] for end in ends)
        spots = a + (b - a) * rng.random(len(a)) * (rng.random(len(a)) < 0.5)
        chosen = list(forced.x_m + 1j * forced.y_m) if forced else []
        for spot in spots[problem.land.contains(spots.real, spots.imag)]:
            if len(chosen) < count and all(abs(spot - other) > 165 for other in chosen):
                chosen.append(spot)
        types = rng.choice([turbine.name for turbine in problem.turbines], len(chosen)).tolist()
        evaluation = evaluate(problem, wflo.Layout(np.real(chosen), np.imag(chosen), types))
        found += [evaluation] * evaluation.feasible
    return found


def bounded(problem, steps=500, start=None):
    """A run, with no layout unless one is given, and its bound after some steps."""
    run = Run(problem, Options(1e6, threads=1))
    if start is not None:
        assert run.offer_layout(start)
    bound, left = LandBound(run), iter(range(steps))
    bound.advance(lambda: next(left, None) is None)
    return run, bound


def enumerated(problem):
    """Every feasible layout on the site's points, which are one in each speck."""
    site, (low, high) = problem.site, problem.constraints.count_range
    for count in range(low, high + 1):
        for index in map(list, itertools.combinations(range(len(site.x_m)), count)):
            for turbine in problem.turbines:
                layout = wflo.Layout(site.x_m[index], site.y_m[index], [turbine.name] * count)
                if not violations(problem, layout):
                    yield evaluate(problem, layout)


def hiding_layout(rng, spacing):
    """Turbines in a narrow fan, a block or a ring about the first, where wakes overlap most."""
    fan = rng.choice([0.05, 0.3, 3.2])
    spots = rng.uniform(spacing, rng.choice([2, 8]) * spacing, 60) * np.exp(
        1j * (rng.uniform(0, 7) + rng.uniform(-fan, fan, 60))
    )
    chosen, count = [0j], rng.choice([2, 4, 9])
    for spot in spots:
        if len(chosen) < count and min(abs(spot - other) for other in chosen) >= spacing:
            chosen.append(spot)
    return np.array(chosen)
