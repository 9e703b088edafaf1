"""The grid heuristics, against enumeration and against published values."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import wflo
from tests.cases import awkward_case, enumerated, new_run, optimum, tables_of
from wflo.solvers.grid.search import descend, improve
from wflo.solvers.methods import METHODS

NAMES = [name for name, method in METHODS.items() if method.kind == "grid"]
instance = cache(wflo.load)


def finished(problem, method, **options):
    run = new_run(problem, **{"max_evaluations": 2000, "time_limit": 1e6, **options})
    METHODS[method].load()(run)
    return run


@pytest.mark.parametrize("method", NAMES)
def test_a_feasible_layout_is_found_whenever_there_is_one(method):
    for seed in range(50):
        problem = awkward_case(seed)
        run = finished(problem, method)
        assert (run.chosen is None) == (not enumerated(problem)), seed
        assert run.chosen is None or tuple(run.chosen) in enumerated(problem)


@pytest.mark.parametrize(("method", "evaluations"), [("search", 20_000), ("ga", 4000)])
def test_small_optima_are_found(method, evaluations):
    for seed in range(50):
        if best := optimum(awkward_case(seed))[1]:
            run = finished(awkward_case(seed), method, max_evaluations=evaluations)
            assert run.best.objective == pytest.approx(best.objective, rel=1e-6), seed


@pytest.mark.parametrize("method", ["search", "ga"])
def test_a_tiny_problem_ends_by_itself(method):
    run = finished(awkward_case(3), method, max_evaluations=None, threads=2)
    assert run.stop_reason != "time_limit"
    assert 0 < run.evaluations < 400_000


@pytest.mark.parametrize("method", NAMES)
def test_one_seed_gives_one_layout_on_any_number_of_threads(method):
    runs = [finished(instance("mosetti-c"), method, seed=5, threads=n) for n in (1, 3)]
    assert runs[0].chosen.tolist() == runs[1].chosen.tolist()
    assert runs[0].evaluations == runs[1].evaluations > 0


@pytest.mark.parametrize("method", ["search", "ga", "random"])
def test_seeds_differ(method):
    a, b = (finished(instance("mosetti-c"), method, seed=s, max_evaluations=200) for s in (1, 2))
    assert a.chosen.tolist() != b.chosen.tolist()


@pytest.mark.parametrize("method", ["search", "ga"])
@pytest.mark.parametrize("evaluations", [1, 7, 1234])
def test_the_evaluation_budget_is_used_exactly(method, evaluations):
    run = finished(instance("n80-13x21"), method, max_evaluations=evaluations)
    assert run.best
    assert run.evaluations == evaluations


@pytest.mark.parametrize("method", NAMES)
def test_tight_spacing_and_tight_budgets_are_met(method):
    assert len(finished(instance("n80-12x12"), method).chosen) == 10
    assert len(finished(instance("n80-13x13").with_constraints(count=16), method).chosen) == 16
    base, cost = instance("mosetti-a"), np.random.default_rng(0).uniform(1, 10, 100)
    cheapest = np.sort(np.argsort(cost)[:20])
    problem = replace(base, site=replace(base.site, cost=cost))
    problem = problem.with_constraints(count=20, budget=cost[cheapest].sum())
    assert finished(problem, method).chosen.tolist() == cheapest.tolist()


@pytest.mark.parametrize(
    ("name", "method", "evaluations", "value"),
    [
        ("n80-11x11", "search", 100_000, 6572.563),
        ("n80-12x12", "search", 200_000, 7223.734),
        ("mosetti-a", "search", 100_000, 0.0015434),
        ("chen-uni-5", "search", 100_000, 0.00167127),
    ],
)
def test_proven_optima_are_reached(name, method, evaluations, value):
    run = finished(instance(name), method, max_evaluations=evaluations)
    assert run.best.objective == pytest.approx(value, rel=1e-7, abs=5e-9)


def test_the_genetic_algorithm_comes_near_chen_s_optimum():
    run = finished(instance("chen-uni-4"), "ga", max_evaluations=40_000)
    assert run.best.objective == pytest.approx(0.00173996, rel=5e-3)


def test_greedy_takes_the_best_candidate_at_each_step():
    problem = instance("n80-13x21").with_constraints(count=3)
    tables, chosen = tables_of(problem), [0]

    def power(j):
        return wflo.evaluate(problem, tables.candidates.layout(np.array([*chosen, j]))).power_kw

    for _ in range(2):
        free = np.flatnonzero(~tables.rules.conflict[chosen].any(axis=0))
        chosen.append(max(np.setdiff1d(free, chosen), key=power))
    assert finished(problem, "greedy").chosen.tolist() == sorted(chosen)


def test_descend_repairs_any_indices_and_improves_them():
    for seed in range(30):
        problem, rng = awkward_case(seed), np.random.default_rng(seed)
        run = new_run(problem, max_evaluations=2000, time_limit=1e6)
        descend(run, rng.integers(len(run.tables.candidates), size=rng.integers(12)))
        assert (run.best is None) == (not enumerated(problem))
    run = new_run(instance("mosetti-b").with_constraints(count=20), time_limit=1e6)
    descend(run, np.arange(20))
    assert run.best.power_kw > 9750


def test_improve_builds_on_the_runs_layout():
    problem = instance("mosetti-b").with_constraints(count=39)
    good = finished(problem, "greedy")
    before = good.best.objective
    improve(good, 1e6, 1)
    assert good.best.objective < before


def test_a_stopped_run_is_left_alone():
    run = new_run(instance("mosetti-b"))
    run.stop("interrupted")
    improve(run, 1e6, 2)
    assert run.evaluations == 0


@pytest.mark.parametrize(
    ("grid", "power_kw"),
    [
        ("11x11", 6550.78),
        ("13x13", 6697.67),
        ("13x15", 6766.76),
        ("13x17", 6831.18),
        ("13x21", 6944.02),
        ("13x25", 7035.58),
    ],
)
def test_checkerboards_are_three_by_three(grid, power_kw):
    run = finished(instance(f"n80-{grid}"), "checkerboard")
    assert run.best.power_kw == pytest.approx(power_kw, abs=0.005)
    assert not run.notes


def on_site(site, count):
    return replace(instance("n80-11x11"), site=site).with_constraints(count=count)


def test_checkerboard_staggers_rows_where_plain_ones_do_not_fit():
    x, y = (v.ravel() * 200.0 for v in np.meshgrid(range(5), range(5)))
    run = finished(on_site(wflo.Site(x, y), 13), "checkerboard")
    assert run.chosen.tolist() == list(range(0, 25, 2))
    assert "staggered" in run.notes[0]


def test_checkerboard_follows_a_skewed_site_and_a_line():
    a, b = (v.ravel() for v in np.meshgrid(range(7), range(7)))
    run = finished(on_site(wflo.Site(200 * a + 90 * b, 60 * a + 220 * b), 16), "checkerboard")
    assert run.chosen.tolist() == np.flatnonzero((a % 2 == 0) & (b % 2 == 0)).tolist()
    for east, north in ((100, 70), (0, 100), (100, 0)):
        line = wflo.Site(east * np.arange(13), north * np.arange(13))
        assert finished(on_site(line, 5), "checkerboard").chosen.tolist() == [0, 3, 6, 9, 12]


@pytest.mark.parametrize("count", [1, 2, 3, 7, 11, 23])
def test_checkerboard_places_any_count_in_a_circle(count):
    site = wflo.Site.grid(wflo.Area((wflo.Circle(0, 0, 800),)), 100)
    assert len(finished(on_site(site, count), "checkerboard").chosen) == count
