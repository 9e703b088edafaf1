from dataclasses import replace

import numpy as np
import pytest
import shapely

import wflo
from tests.solvers.anywhere.lands import (
    PLAIN,
    bounded,
    box,
    enumerated,
    land_case,
    plain_case,
    random_layouts,
)
from wflo.models.evaluation import evaluate
from wflo.models.rules.noise import Noise
from wflo.solvers.anywhere import quadratic, tuning
from wflo.solvers.anywhere.model import LandModel
from wflo.solvers.anywhere.sight import Sight
from wflo.solvers.anywhere.yields import Yields


@pytest.fixture(autouse=True)
def few_cells(monkeypatch):
    monkeypatch.setattr(tuning, "_CELLS", (100,) * 4)
    monkeypatch.setattr(quadratic, "_FIRST_CELLS", 50)
    monkeypatch.setattr(quadratic, "_MOST_ROUNDS", 1)


def assert_covered(problem, evaluations, steps=300):
    run, bound = bounded(problem, steps)
    sign, evaluations = problem.goal.sign, list(evaluations)
    assert evaluations
    for found in evaluations:
        assert found.score <= bound.ceilings.at(len(found.layout)) + 1e-9 * abs(found.score)
        assert sign * found.objective <= sign * run.land_bound + 1e-9 * abs(run.land_bound)


@pytest.mark.parametrize("seed", [0, 1, 2, *range(4, 14)])
def test_no_layout_on_specks_of_land_beats_its_count_s_ceiling(seed):
    problem = land_case(seed, specks=True)
    assert_covered(problem, enumerated(problem))


@pytest.mark.parametrize("seed", range(13, 17))
def test_no_free_search_beats_the_bound(seed):
    problem = land_case(seed)
    result = wflo.solve(problem, "continuous", max_evaluations=5000, threads=1, baseline=False)
    assert_covered(problem, [evaluate(problem, result.layout)])


def test_a_fair_share_of_the_wake_loss_is_certified_and_far_more_is_caught(monkeypatch):
    problem, costs = plain_case(9, side=900), Sight.gap_costs
    x, y = np.meshgrid(*[[0, 450, 900]] * 2)
    grid = evaluate(problem, wflo.Layout(x.ravel(), y.ravel()))
    certified = grid.no_wake_power_kw - bounded(problem, 2500)[0].land_bound
    assert 0.25 < certified / (grid.no_wake_power_kw - grid.power_kw) < 1
    monkeypatch.setattr(Sight, "gap_costs", lambda *given: 4 * costs(*given))
    with pytest.raises(AssertionError):
        assert_covered(problem, [grid], steps=2500)


def test_power_that_is_understated_is_caught(monkeypatch):
    problem, over = plain_case(1), Yields.over

    def understated(*given):
        top, felt = over(*given)
        return 0.9999 * top, felt

    monkeypatch.setattr(Yields, "over", understated)
    with pytest.raises(AssertionError):
        assert_covered(problem, [evaluate(problem, wflo.Layout([10], [20]))])


def cells_of(problem, cells, layout):
    names = [turbine.name for turbine in problem.turbines]
    kind = np.array([names.index(turbine.name) for turbine in problem.turbines_of(layout)])
    away = shapely.distance(shapely.points(layout.x_m, layout.y_m)[:, None], cells.shapes)
    away[kind[:, None] != cells.kind] = np.inf
    assert not away.min(axis=1).any()
    return away.argmin(axis=1)


@pytest.mark.parametrize("seed", range(20, 34))
def test_cells_never_understate_a_layout_or_tighten_a_rule(seed):
    problem, rng = land_case(seed), np.random.default_rng(seed)
    model = LandModel(problem)
    cells = model.whole.refined(0, [20, 400][seed % 2])[0]
    linear, layouts = model.linear(cells), random_layouts(problem, rng, 12)
    assert layouts
    for found in layouts:
        x = np.bincount(cells_of(problem, cells, found.layout), minlength=len(cells))
        assert found.score <= linear.constant - (linear.single + linear.shade) @ x + 1e-7
        assert (x <= linear.room).all() and (linear.rows @ x <= linear.limits + 1e-9).all()


@pytest.mark.parametrize("seed", [3, 8, 13])
def test_the_cells_of_a_better_layout_are_never_dropped(seed):
    problem = land_case(seed)
    layouts = random_layouts(problem, np.random.default_rng(seed), 15)
    found = wflo.solve(problem, "continuous", max_evaluations=5000, threads=1, baseline=False)
    start = max(layouts, key=lambda one: problem.goal.sign * one.objective)
    assert problem.goal.sign * (found.objective - start.objective) > 0
    run, bound = bounded(problem, 60, start.layout)
    assert len(cells_of(problem, bound.cells, found.layout)) == len(found.layout)
    assert problem.goal.sign * (run.land_bound - found.objective) >= 0


def test_any_size_that_can_be_ordered_is_covered():
    sizing = wflo.Sizing((60, 100), (30, 55), (0.3, 0.7), (9, -0.1, 0.02, 0.002, -0.001, 0))
    problem = replace(plain_case(2), turbines=[replace(PLAIN, cost=7, sizing=sizing)])
    wind = replace(problem.wind, shear=0.2, reference_height_m=70)
    problem = replace(problem, wind=wind, objective=wflo.Objective("profit", 1e-6, 1))
    sizes = [(60, 60), (100, 110), (100, 60), (80, 110)]
    layouts = [wflo.Layout([0, 600], [600, 0], None, None, [h] * 2, [d] * 2) for h, d in sizes]
    evaluations = [evaluate(problem, layout) for layout in layouts]
    assert all(found.feasible for found in evaluations)
    assert_covered(problem, evaluations, steps=50)


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (plain_case(30), "allow at most"),
        (plain_case(zones=[wflo.Zone("far", box(900, 0, 950, 50), 1)]), "zone far"),
        (plain_case(forced=wflo.Layout([700], [0])), "forced position 1"),
        (
            replace(
                plain_case(), turbines=[replace(PLAIN, sound_power_db=(105,))]
            ).with_constraints(noise=Noise([300], [300], [35])),
            "noise limit at R1",
        ),
    ],
)
def test_what_cannot_fit_is_refuted_with_its_cause(problem, cause):
    run = bounded(problem, 50)[0]
    assert run.infeasible and cause in run.infeasible_because


def test_a_packing_that_just_fits_is_not_refuted():
    x, y = np.meshgrid(*[[0, 200, 400, 600]] * 2)
    problem = plain_case(16)
    assert_covered(problem, [evaluate(problem, wflo.Layout(x.ravel(), y.ravel()))], steps=200)


def test_without_any_limit_on_the_count_there_is_no_bound():
    run, bound = bounded(plain_case(None, spacing=0))
    assert bound.finished and run.land_bound is None and "no bound" in run.notes[0]
