from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import wflo
from tests.cases import (
    assert_ceilings_hold,
    assert_proven,
    awkward_case,
    best_scores,
    new_run,
    tables_of,
)
from wflo.instances.builtin import instances
from wflo.solvers.exact.bounds.components import dual as duals
from wflo.solvers.exact.bounds.components import parts, search
from wflo.solvers.exact.bounds.components.decompose import decompose
from wflo.solvers.exact.bounds.components.parts import splits_of
from wflo.solvers.exact.bounds.components.patterns import patterns_of


@pytest.fixture(autouse=True)
def no_heuristics(monkeypatch):
    monkeypatch.setattr(search, "descend", lambda *_, **__: None)
    monkeypatch.setattr(search, "improve", lambda *_, **__: None)


@pytest.fixture
def tiny_parts(monkeypatch):
    """Parts so small that wakes and conflicts cross them, and short searches."""
    monkeypatch.setattr(parts, "_MOST_BITS", 4)
    monkeypatch.setattr(parts, "_LEAST_KEPT", 0.0)
    monkeypatch.setattr(search, "_ROOT_STEPS", 8)
    monkeypatch.setattr(search, "_STEPS", 3)


def after(calls):
    left = iter(range(calls))
    return lambda: next(left, None) is None


@pytest.mark.parametrize("seed", range(24))
def test_a_single_part_is_solved(seed):
    run = new_run(awkward_case(seed), planted=True)
    decompose(run, run.should_stop)
    assert_proven(run)


@pytest.mark.parametrize("seed", range(24))
def test_ceilings_hold_when_wakes_cross_the_parts(seed, tiny_parts, monkeypatch):
    if seed % 3 == 0:
        monkeypatch.setattr(duals, "_MOST_SETS", 1)
    run = new_run(awkward_case(seed), planted=True)
    decompose(run, after([3, 20, 80][seed // 3 % 3]))
    assert_ceilings_hold(run)


@pytest.mark.parametrize("seed", range(24))
def test_any_prices_give_a_bound_for_every_count(seed, tiny_parts):
    problem, rng = awkward_case(seed), np.random.default_rng(seed)
    tables = tables_of(problem)
    listed = [patterns_of(tables, split, lambda: False) for split in splits_of(tables)]
    dual, lands = duals.Dual(tables, listed), duals.lands_of(tables.rules)
    for scale in (0, 1, 100):
        prices = dual.moved(np.zeros(dual.size), rng.normal(0, scale, dual.size))
        bounds = [dual.answer(land, prices, tables.rules.count_max).bound for land in lands]
        for count, score in best_scores(problem).items():
            assert max(bound[count] for bound in bounds) >= score - 1e-9 * abs(score)


@cache
def crossed(seed):
    """Three rows and four columns under wind along both, with awkward turbines and owners."""
    rng, base = np.random.default_rng(seed), awkward_case(seed)
    y, x = (400.0 * v for v in divmod(np.arange(12), 4))
    speed = rng.choice([7, 11, 14, 26], 4)
    return replace(
        base,
        turbines=base.turbines[:1],
        wind=wflo.Wind([0, 90, 180, 270], speed, rng.dirichlet(np.ones(4))),
        wake=wflo.Wake("jensen", 0.05),
        site=wflo.Site(x, y, cost=rng.integers(3, size=12), owner=rng.integers(4, size=12)),
        constraints=wflo.Constraints(count=(4, 5), max_owners=2, budget=[None, 25][seed % 2]),
    )


@pytest.mark.parametrize("seed", range(3))
def test_rows_and_columns_together_agree_with_enumeration(seed, monkeypatch):
    monkeypatch.setattr(parts, "_MOST_BITS", 4)
    # Above cut-out the tables bound loosely, and the search would leave the rest to the tree.
    monkeypatch.setattr(search, "_FIRST_REVIEW", 0)
    monkeypatch.setattr(search, "_STEPS", 3)
    run = new_run(crossed(seed), planted=True)
    assert [split.dropped for split in splits_of(run.tables)] == [0, 0]
    decompose(run, run.should_stop)
    assert_proven(run)


@pytest.mark.parametrize(
    ("name", "count", "power_kw"),
    [
        ("mosetti-a", 30, 14311.742),
        ("chen-uni-4", 16, 8093.786),
        ("chen-uni-5", 20, 9966.772),
        ("chen-uni-6", 24, 11839.758),
    ],
)
def test_proves_the_one_direction_benchmarks(name, count, power_kw):
    run = new_run(instances()[name].build())
    decompose(run, run.should_stop)
    assert run.stop_reason == "optimal"
    assert (len(run.best.layout), round(run.best.power_kw, 3)) == (count, power_kw)


def test_leaves_a_connected_site_alone():
    run = new_run(instances()["mosetti-b"].build())
    before = run.ceiling.copy()
    decompose(run, run.should_stop)
    assert run.best is None
    assert np.array_equal(run.ceiling, before)
