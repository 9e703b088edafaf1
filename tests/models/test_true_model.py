"""Tables and the compiled flow against the plain evaluator, under every model, sum and thrust."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import wflo
from tests.cases import random_turbine, random_wind
from wflo.models.flow import Flow
from wflo.models.flow_kernel import FastFlow
from wflo.models.tables import build
from wflo.models.tables.build import build_tables, table_scores
from wflo.models.tables.deepest import deepest_anywhere, deepest_on
from wflo.models.tables.rules import is_feasible
from wflo.models.wakes import MODELS

WAKES = list(
    dict.fromkeys(
        wflo.Wake(name, **({"thrust": thrust, "superposition": total} | MODELS[name].fixed), **more)
        for name, more in [
            *((name, {}) for name in MODELS),
            ("jensen", {"rotor": "overlap"}),
            ("jensen", {"expanded_radius": True}),
        ]
        for thrust in ("free", "local")
        for total in ("rss", "linear")
    )
)
each_wake = pytest.mark.parametrize(
    "wake", WAKES, ids=lambda w: f"{w.model}-{w.rotor}-{w.thrust}-{w.superposition}"
)


def random_map(rng):
    probability = rng.dirichlet(np.ones(4), (2, 3, 3))
    scale, shape = rng.uniform(5, 14, probability.shape), rng.uniform(1.5, 3, probability.shape)
    axis = [-200, 150, 900]
    return wflo.WindMap(axis, axis, [0, 90, 180, 270], probability, scale, shape, [50, 120])


def deep_case(wake, seed):
    """Rows along the wind, close enough for wakes to stop a turbine."""
    rng = np.random.default_rng([seed, WAKES.index(wake)])
    turbines = [random_turbine(rng, name) for name in "AB"[: 1 + seed % 2]]
    cell = rng.choice(10, 8 // len(turbines), replace=False)
    x, y = 40.0 * (cell % 2) + rng.random(len(cell)), 170.0 * (cell // 2)
    speeds = np.array([3.5, 4.5, 5, 6, 8, 11, 13, 18, 24, 26, 29])
    wind = [
        random_wind(rng),
        wflo.Wind(np.repeat([0, 184], 11), np.tile(speeds, 2), rng.dirichlet(np.ones(22)), 0.2, 80),
        wflo.Wind.mapped(random_map(rng), step_deg=90),
    ][seed % 3]
    site = wflo.Site(x, y, neighbours=wflo.Layout([10], [-180], ["A"]) if seed % 4 == 3 else None)
    rules = wflo.Constraints((2, 4), rng.choice([0, 160, 300]))
    return wflo.Problem(turbines, replace(wind, turbulence_intensity=0.06), wake, site, rules)


def layouts(tables):
    size, fixed = len(tables.candidates), tables.candidates.fixed
    found = [
        np.array([*picked, *range(size - fixed, size)])
        for count in (2, 3, 4)
        for picked in itertools.combinations(range(size - fixed), count)
    ]
    return [chosen for chosen in found if is_feasible(tables.rules, chosen)][::-3][:20]


@each_wake
@pytest.mark.parametrize("seed", range(6))
def test_tables_bound_the_true_score_and_the_compiled_flow_gives_it(wake, seed, monkeypatch):
    problem = deep_case(wake, seed)
    plain = build_tables(problem)
    monkeypatch.setattr(build, "MERGE_ABOVE", 0)
    merged = build_tables(problem)
    for chosen in layouts(plain):
        scored = wflo.evaluate(problem, plain.candidates.layout(chosen))
        assert plain.true_score(chosen) == pytest.approx(scored.score, rel=1e-7, abs=1e-7)
        assert table_scores(plain.wakes, chosen)[1] >= scored.score - 1e-9
        assert table_scores(merged.wakes, chosen)[1] >= scored.score - 1e-9


@each_wake
@pytest.mark.parametrize("seed", [0, 1, 4])
def test_no_wake_is_deeper_than_the_deepest(wake, seed):
    problem = deep_case(wake, seed)
    tables = build_tables(problem)
    on_points = np.minimum(deepest_on(problem, tables.candidates), deepest_anywhere(problem, 900))
    for chosen in layouts(tables):
        farm = problem.all_turbines(tables.candidates.layout(chosen))
        flow = Flow(problem.wind, wake, *farm)
        deepest = np.broadcast_to(on_points, flow.direction_deg.shape)[flow.direction_of, None]
        assert (flow.waked_ms() >= flow.free_ms * (1 - deepest) - 1e-9).all()


@each_wake
def test_least_encloses_the_deficit_over_its_ranges(wake):
    rng, model = np.random.default_rng(0), wake.formula
    for _ in range(150):
        source, target = rng.uniform([20, 60], [90, 130], (2, 2))
        (x, far), (ct, high) = np.sort(rng.uniform([[1], [0.01]], [[1500], [1]], (2, 2)))
        y, pair = rng.uniform(0, 250), wake.pair(source, target, ct, rng.uniform(0.02, 0.3))
        assert model.least(x, x, y, pair) == pytest.approx(
            wake.lost(np.array([x]), np.array([y]), pair)[0], rel=1e-9, abs=1e-12
        )
        thrusts, distances = rng.uniform(ct, high, 30), rng.uniform(x, far, 30)
        true = wake.lost(distances, np.full(30, y), pair._replace(ct=thrusts))
        lowest = model.least(x, far, y, pair._replace(ct_high=high))
        assert (true >= thrusts / ct * lowest - 1e-12).all()
        assert (true <= model.least(far, x, y, pair._replace(ct=high, ct_high=ct)) + 1e-12).all()
        width, angle = model.reach(pair._replace(ct=high))
        aside = width + distances * np.tan(angle)
        assert (wake.lost(distances, aside, pair._replace(ct=thrusts)) <= 2.2e-8).all()


def test_the_compiled_flow_scales_resized_and_built_turbines():
    problem = deep_case(WAKES[1], 1)
    built = wflo.Layout([0], [-300], ["B"], hub_height_m=[100], diameter_m=[70])
    problem = replace(problem, site=replace(problem.site, built=built))
    layout = wflo.Layout([0, 9], [0, 400], ["A", "B"], hub_height_m=[60, 95], diameter_m=[90, 75])
    assert FastFlow(problem).layout_kw(layout) == pytest.approx(
        wflo.evaluate(problem, layout).power_kw, rel=1e-9
    )
