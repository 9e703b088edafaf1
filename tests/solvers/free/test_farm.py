"""The incremental evaluator and the compiled rules, against the plain model."""

from dataclasses import replace

import numpy as np
import pytest

import wflo
from tests.solvers.free.sites import box, featured_case, free_case
from wflo.models.economics.estimate import terrain_of
from wflo.models.evaluation import evaluate
from wflo.models.jit import entry
from wflo.models.violations import violations
from wflo.solvers.free.checks import allows, is_feasible
from wflo.solvers.free.farm import farm_of, make_move, take_back
from wflo.solvers.free.physics import physics_of
from wflo.solvers.free.placement import VACANT, Spot, layout_of, placement_of, put
from wflo.solvers.free.rules import rules_of, total_charge_kw
from wflo.solvers.free.starts import counted_start, random_start


def random_spot(problem, rng):
    """Often on a grid point or an edge, sometimes vacant or resized."""
    kind = int(rng.integers(len(problem.turbines)))
    turbine = problem.turbines[kind]
    position = rng.uniform(-50, [1240 if problem.wind.map else 1400, 940])
    x, y = position.round(-2) if rng.random() < 0.4 else position
    x += 100 * (x == y == 300)  # There stands a built turbine.
    size = turbine.hub_height_m, turbine.radius_m
    if turbine.sizing and rng.random() < 0.6:
        size = rng.uniform(45, 125), rng.uniform(25, 60)
    return Spot(float(x), float(y), VACANT if rng.random() < 0.15 else kind, *map(float, size))


@entry
def is_allowed(rules, placed, slot, spot):
    return allows(rules, placed, slot, spot)


def start_of(problem, rules, rng):
    start = counted_start(problem, physics_of(problem), rules, rng)
    return placement_of(problem, layout_of(problem, start), 8)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("case", [free_case, featured_case])
def test_moves_agree_with_the_plain_evaluator(case, seed):
    problem, rng = case(seed), np.random.default_rng(seed)
    model = "jensen" if problem.wake.formula.carried else problem.wake.model
    problem = replace(problem, wake=replace(problem.wake, model=model, thrust="free"))
    if seed % 2:
        problem = replace(problem, wake=replace(problem.wake, k_height_exponent=-0.15))
    physics, rules = physics_of(problem), rules_of(problem)
    farm = farm_of(physics, start_of(problem, rules, rng))
    for _ in range(25):
        before = farm.power.copy()
        gain = make_move(physics, farm, int(rng.integers(8)), random_spot(problem, rng))
        assert gain == farm.power.sum() - before.sum()
        if rng.random() < 0.5:
            take_back(physics, farm)
            assert (farm.power == before).all()
    assert (farm.power == farm_of(physics, farm.placed.clone()).power).all()
    plain = evaluate(problem, layout_of(problem, farm.placed))
    own = [*farm.placed.filled, *range(8, 8 + len(problem.built))]
    tolerance = 0.05 if len(physics.response) else 1e-3
    close = {"abs": tolerance, "rel": 0.01 if problem.wind.map else 1e-4}
    assert farm.power[own] == pytest.approx(plain.turbine_power_kw, **close)
    charge = total_charge_kw(rules._replace(terrain=terrain_of(free_case(seed))), farm.placed)
    places = problem.goal.place_kw(plain.layout.x_m, plain.layout.y_m).sum()
    assert charge + places == pytest.approx(plain.power_kw - plain.score, abs=1e-6)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("case", [free_case, featured_case])
def test_rules_agree_with_the_plain_check(case, seed):
    problem, rng = case(seed), np.random.default_rng(seed)
    rules = rules_of(problem)
    placed = start_of(problem, rules, rng)
    assert not violations(problem, layout_of(problem, placed))
    for _ in range(30):
        slot, spot, trial = int(rng.integers(8)), random_spot(problem, rng), placed.clone()
        put(trial, slot, spot)
        expected = not violations(problem, layout_of(problem, trial))
        assert is_allowed(rules, placed, slot, spot) == is_feasible(rules, trial) == expected
        placed = trial if expected else placed


@pytest.mark.parametrize(("count", "found"), [(25, True), (40, False)])
def test_a_start_packs_tight_land_or_gives_up(count, found):
    site = wflo.Site.grid(wflo.Area((box(0, 0, 800, 800),)), 400)
    rules = wflo.Constraints(count=count, min_spacing_m=200)
    problem = replace(free_case(0), site=site, constraints=rules)
    start = random_start(problem, rules_of(problem), np.random.default_rng(0), count)
    assert (start is not None) == found
    assert start is None or not violations(problem, layout_of(problem, start))


def test_gradients_make_a_start_where_filling_jams(monkeypatch):
    monkeypatch.setattr("wflo.solvers.free.starts._ATTEMPTS", 1)
    problem = wflo.load("ridge").with_constraints(count=13)
    starts = (
        random_start(problem, rules_of(problem), np.random.default_rng(seed), 13)
        for seed in range(6)
    )
    assert not violations(problem, layout_of(problem, next(filter(None, starts))))
