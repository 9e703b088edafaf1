"""Small seeded problems that are awkward for bounds, and their optima by enumeration."""

import itertools
from functools import cache

import numpy as np

import wflo
from wflo.models.evaluation import evaluate
from wflo.models.tables.build import build_tables
from wflo.models.tables.rules import is_feasible
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.planted import Planted
from wflo.solvers.runtime.run import Run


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
