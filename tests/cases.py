"""Small seeded problems that are awkward for bounds, and their optima by enumeration."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np

import wflo
from wflo.models.evaluation import evaluate
from wflo.models.tables.build import build_tables, table_scores
from wflo.models.tables.rules import is_feasible
from wflo.models.wakes import MODELS
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.planted import Planted
from wflo.solvers.runtime.run import Run

WAKES = list(
    dict.fromkeys(
        wflo.Wake(name, **({"thrust": thrust, "superposition": total} | MODELS[name].fixed))
        for name in MODELS
        for thrust in ("free", "local")
        for total in ("rss", "linear")
    )
)
"""Every model, with every sum and thrust rule that it allows."""


def random_turbine(rng, name):
    """A table with a flat top and a cut-out, perhaps with thrust by speed, or a cubic."""
    speeds = [3, 4, 7, 10, 12, 14, 25]
    power = np.array([rng.choice([0, 30]), 60, 450, 1400, 1900, 2000, 2000]) * rng.uniform(0.7, 1.3)
    curve = [
        wflo.Curve.table(speeds, power, rng.uniform(0.6, 0.9)),
        wflo.Curve.table(speeds, power, [0, 0.85, 0.8, 0.75, rng.uniform(0.4, 0.7), 0.3, 0.06]),
        wflo.Curve.cubic(1.1, 0.88),
        wflo.Curve.cubic(1.1, 0.8, cut_in_ms=4, rated_ms=12, cut_out_ms=25),
    ][rng.integers(4)]
    diameter, hub = rng.choice([60, 80, 110]), rng.choice([70, 90])
    return wflo.Turbine(name, diameter, hub, curve, cost=rng.integers(2, 6))


def random_wind(rng):
    """States below rated speed, above it, above cut-out, or all of these."""
    speeds = [[8.0], [6, 9.5, 11], [4, 8, 13, 16], [15, 20], [9, 26, 28], [25.5, 27]]
    speeds = speeds[rng.integers(len(speeds))]
    count = rng.choice([1, 2, 4, 12])
    directions = rng.choice([0, rng.uniform(0, 90)]) + np.arange(count) * 360 / count
    direction, speed = (column.ravel() for column in np.meshgrid(directions, speeds))
    return wflo.Wind(
        direction, speed, rng.dirichlet(np.ones(len(speed))), rng.choice([0, 0.15]), 80
    )


def random_wake(rng):
    k = rng.uniform(0.04, 0.12)
    return [
        wflo.Wake("jensen", 0.1),
        wflo.Wake("jensen", k, rotor="overlap"),
        wflo.Wake("jensen", k, expanded_radius=True),
        wflo.Wake("riso", k, max_angle_deg=25),
        wflo.Wake("gaussian", k / 2),
    ][rng.integers(5)]


@cache
def awkward_case(seed):
    """At most 12 candidates under a random mix of every rule. Some are infeasible."""
    rng = np.random.default_rng(seed)

    def sometimes(chance, value):
        return value if rng.random() < chance else None

    turbines = [random_turbine(rng, name) for name in "AB"[: 1 + (rng.random() < 0.3)]]
    points = rng.integers(8, 13) // len(turbines)
    cell = rng.choice(16, points, replace=False)
    x, y = (120.0 * v + rng.choice([0, 25]) * rng.random(points) for v in divmod(cell, 4))
    owner = sometimes(0.35, [f"o{rng.integers(4)}" for _ in range(points)])
    status = rng.choice(["open"] * 6 + ["agreed", "refused"], 4)
    terms = [
        wflo.Owner(o, rng.integers(3), str(status[int(o[1])])) for o in sorted({*(owner or ())})
    ]
    site = wflo.Site(
        x,
        y,
        cost=sometimes(0.6, rng.integers(0, 4, points)),
        owner=owner,
        owners=terms,
        built=sometimes(0.15, wflo.Layout([-130], [100], ["A"])),
        neighbours=sometimes(0.15, wflo.Layout([120, 520], [540, 240], ["A", "A"])),
    )
    low = int(rng.integers(1, 6 - len(turbines)))
    west = wflo.Polygon([-10, 180, 180, -10], [-10, -10, 400, 400])
    constraints = wflo.Constraints(
        count=[low + 1, (low, low + 2), (1, 5)][rng.integers(3)],
        min_spacing_m=rng.choice([0, 120, 150, 200]),
        budget=sometimes(0.4, rng.integers(8, 28)),
        max_owners=sometimes(0.7 if owner else 0, rng.integers(1, 4)),
        zones=sometimes(0.15, [wflo.Zone("west", west, rng.integers(2), rng.integers(1, 3))]) or (),
        forced=sometimes(0.15, wflo.Layout(x[:1], y[:1])),
        forbidden=sometimes(0.15, wflo.Layout(x[1:2], y[1:2])),
    )
    kind = str(rng.choice(["energy", "energy", "cost_of_energy", "profit"]))
    objective = wflo.Objective(kind, price_per_kwh=rng.uniform(0.003, 0.02) / 8760, years=1)
    wind, wake = random_wind(rng), random_wake(rng)
    return wflo.Problem(turbines, wind, wake, site, constraints, objective, name=f"awkward-{seed}")


@cache
def crowded_case(seed):
    """17 to 22 close sites, always feasible: several tiles, long wake chains, many conflicts."""
    rng = np.random.default_rng([1, seed])
    cell = rng.choice(24, rng.integers(17, 23), replace=False)
    x, y = (90.0 * v + rng.random(len(cell)) for v in divmod(cell, [2, 3, 4][seed % 3]))
    owner = [f"o{position // 6}" for position in cell]
    site = wflo.Site(x, y, cost=rng.integers(0, 4, len(cell)), owner=owner)
    constraints = wflo.Constraints(
        max_owners=3 if seed % 4 == 2 else None,
        count=[4, (3, 4)][seed % 2],
        min_spacing_m=170,
        budget=[None, 26][seed % 4 == 1],
    )
    turbine, wind, wake = random_turbine(rng, "A"), random_wind(rng), random_wake(rng)
    return wflo.Problem([turbine], wind, wake, site, constraints, name=f"crowded-{seed}")


@cache
def onshore_case(seed, points=16, count=5):
    """A wind map, two noise modes, two dwellings and an ellipse at once, under each of `WAKES`.

    The limits are a little above the levels of a random layout, so they bind and can be kept.
    """
    rng = np.random.default_rng([2, seed])
    loud = replace(random_turbine(rng, "loud"), diameter_m=80, sound_power_db=105)
    speeds = [3, 7, 12, 25]
    curve = wflo.Curve.table(speeds, 0.85 * loud.curve.power_kw(speeds), [0.8, 0.75, 0.5, 0.1])
    quiet = replace(loud, name="quiet", curve=curve, sound_power_db=101)
    x, y = (150.0 * v + 20 * rng.random(points) for v in divmod(np.arange(points), 4))
    shares, axis = rng.dirichlet(np.full(4, 5), (3, 3)), [-100, 300, 1200]
    sectors = shares, rng.uniform(6.5, 9, shares.shape), rng.uniform(1.8, 2.6, shares.shape)
    wind_map = wflo.WindMap(axis, axis, [0, 90, 180, 270], *sectors)
    wind = wflo.Wind.mapped(wind_map, step_deg=90, turbulence_intensity=0.07)
    noise = wflo.Noise([-300, 500], [200, 850], [80, 80])
    rules = wflo.Constraints(
        count, ellipse=wflo.Ellipse(direction_deg=270, along_d=2.6, across_d=1.5), noise=noise
    )
    problem = wflo.Problem([loud, quiet], wind, WAKES[seed % len(WAKES)], wflo.Site(x, y), rules)
    spots = rng.choice(np.flatnonzero(np.arange(points) // 4 % 2 == 0), count, replace=False)
    heard = wflo.evaluate(problem, wflo.Layout(x[spots], y[spots], ["quiet"] * count)).noise
    limits = [receptor["level_db"] + rng.uniform(0.3, 2) for receptor in heard]
    return problem.with_constraints(noise=replace(noise, limit_db=limits))


@cache
def farm_case(seed):
    """25 to 45 sites and 5 to 8 turbines, too many to enumerate, under each of `WAKES`."""
    rng = np.random.default_rng([3, seed])
    size, step = rng.integers(25, 46), rng.choice([110.0, 200])
    x, y = (step * v + 15 * rng.random(size) for v in divmod(np.arange(size), 5))
    site = wflo.Site(x, y, cost=rng.integers(0, 4, size))
    if seed % 4 == 3:
        site = replace(site, neighbours=wflo.Layout([-250], [300], ["A"]))
    turbine, count = replace(random_turbine(rng, "A"), diameter_m=80), int(rng.integers(5, 9))
    budget = (turbine.cost + 1.2) * count if seed % 3 == 1 else None
    wind = replace(random_wind(rng), turbulence_intensity=0.07)
    rules = wflo.Constraints(count, min_spacing_m=150, budget=budget)
    return wflo.Problem([turbine], wind, WAKES[seed % len(WAKES)], site, rules)


@cache
def good_layouts(problem, most=3):
    """Some of the best layouts that swaps find, each with the score that every bound must allow.

    That is the tables' own upper score, which is checked here against the plain evaluator.
    """
    tables, rng, found = tables_of(problem), np.random.default_rng(0), {}
    rules, forced = tables.rules, np.flatnonzero(tables.rules.forced)
    free, wanted = np.flatnonzero(~rules.forced), rules.count_max - len(forced)
    starts = (np.append(rng.choice(free, wanted, replace=False), forced) for _ in range(20_000))
    for chosen in itertools.islice((c for c in starts if is_feasible(rules, c)), 2 * most):
        score = table_scores(tables.wakes, chosen)[1]
        for place, site in [*itertools.product(range(wanted), free)] * 3:
            other = np.where(np.arange(len(chosen)) == place, site, chosen)
            if is_feasible(rules, other) and (new := table_scores(tables.wakes, other)[1]) > score:
                chosen, score = other, new
        found[tuple(sorted(chosen))] = score
    best = [Planted(np.array(c), found[c]) for c in sorted(found, key=found.get)[::-1][:most]]
    assert best
    for layout in best:
        assert (
            evaluate(problem, tables.candidates.layout(layout.chosen)).score <= layout.score + 1e-9
        )
    return best


def overstated(tables, factor=1.01):
    """Tables whose losses are too large, so that any tight bound on them is false."""
    response = tables.wakes.response
    response = response._replace(loss=response.loss * factor, concave=response.concave * factor)
    return replace(tables, wakes=tables.wakes._replace(response=response))


@cache
def tables_of(problem):
    return build_tables(problem)


@cache
def enumerated(problem):
    """Every feasible set of candidates, as a tuple of indices, with its plain evaluation."""
    tables = tables_of(problem)
    new, fixed = len(tables.candidates) - tables.candidates.fixed, tables.candidates.fixed
    found = {}
    for count in range(tables.rules.count_min, tables.rules.count_max + 1):
        for picked in itertools.combinations(range(new), count - fixed):
            chosen = np.array([*picked, *range(new, new + fixed)], dtype=np.int64)
            if is_feasible(tables.rules, chosen):
                found[tuple(chosen.tolist())] = evaluate(problem, tables.candidates.layout(chosen))
    return found


def optimum(problem):
    """The best candidates and their evaluation, or (None, None) if the problem is infeasible."""
    sign, found = problem.objective.sign, enumerated(problem)
    chosen = max(found, key=lambda key: sign * found[key].objective, default=None)
    return (None, None) if chosen is None else (np.array(chosen, dtype=np.int64), found[chosen])


def best_scores(problem):
    """The best score of each feasible count."""
    best = {}
    for chosen, evaluation in enumerated(problem).items():
        best[len(chosen)] = max(best.get(len(chosen), -np.inf), evaluation.score)
    return best


def new_run(problem, planted=False, **options):
    """A run on the cached tables, perhaps with the optimum planted."""
    run = Run(problem, Options(**{"threads": 1, **options}))
    run.adopt(tables_of(problem))
    if planted and enumerated(problem):
        chosen, best = optimum(problem)
        run.planted = Planted(chosen, best.score)
    return run


def assert_ceilings_hold(run):
    for count, score in best_scores(run.problem).items():
        assert run.ceiling[count] >= score - 1e-9 * max(abs(score), 1), (count, score)


def assert_proven(run):
    """The run has found and proven what enumeration finds."""
    assert_ceilings_hold(run)
    best = optimum(run.problem)[1]
    if best is None:
        assert run.infeasible
    else:
        state = run.progress()
        assert np.isclose(state.objective, best.objective, rtol=1e-6, atol=1e-9)
        assert state.gap <= 1e-6
