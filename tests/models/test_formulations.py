import itertools
import os

import numpy as np
import pytest
from ortools.sat.python import cp_model

import wflo
from tests.cases import awkward_case, best_scores, enumerated, tables_of
from tests.linear import VARIED, assert_kept, assert_kept_in_integers, true_points, varied_case
from wflo import cpsat_model, pyomo_model
from wflo.models.formulations import layout_program
from wflo.models.formulations.cpsat_model import IntegerModel
from wflo.models.formulations.cuts import chain_cuts, exact_cuts, losses_of, relief_cuts
from wflo.models.formulations.families import rules_program
from wflo.models.formulations.layout_program import relaxed_program, values_of
from wflo.models.formulations.lazy import lazy_cuts
from wflo.models.formulations.program import stacked

SEEDS = range(int(os.environ.get("WFLO_TEST_SEEDS", 30)))


each_case = pytest.mark.parametrize(
    ("case", "seed"), [*((awkward_case, s) for s in SEEDS), *((varied_case, s) for s in VARIED)]
)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_rows_allow_the_feasible_layouts_and_no_others(seed):
    problem = awkward_case(seed)
    tables = tables_of(problem)
    program = rules_program(tables.rules, tables.cliques, tables.wakes.gain)
    rows, size = stacked("all", program.rows, program.width), len(tables.candidates)
    x = np.array(list(itertools.product((0, 1), repeat=size)))
    land = tables.rules.owner[:, None] == np.arange(len(tables.rules.owner_fee))
    points = np.hstack([x, x @ land > 0])
    totals = points @ rows.matrix.T
    kept = ((totals >= rows.lower) & (totals <= rows.upper)).all(axis=1)
    kept &= (points >= program.lower).all(axis=1)
    assert {tuple(np.flatnonzero(each)) for each in x[kept]} == set(enumerated(problem))


@each_case
def test_no_cut_loses_a_layout_and_exact_cuts_are_tight(case, seed):
    problem, rng = case(seed), np.random.default_rng(seed)
    tables, points = tables_of(problem), true_points(problem)
    size = len(tables.candidates)
    for index in rng.permutation(len(points))[:3]:
        chosen = np.array(list(points)[index])
        chains = chain_cuts(
            tables, np.arange(size), rng.uniform(-0.2, 1, size), rng.integers(2, 20)
        )
        for rows in (chains, relief_cuts(tables, chosen), lazy_cuts(tables, chosen, -np.inf)):
            assert_kept(rows, points)
        if not tables.exact:
            continue
        exact = exact_cuts(tables, chosen, losses_of(tables, chosen))
        assert_kept(exact, points)
        demanded = exact.excess(values_of(tables, chosen, np.zeros(len(chosen)))).sum()
        true = points[tuple(chosen)][-size:].sum()
        # A Gaussian tail that the tables leave out can cross a cut-in speed.
        if problem.wake.model in ("gaussian", "bastankhah", "turbopark"):
            top = tables.wakes.response.top[tables.wakes.kind[chosen]]
            true = top.sum() - losses_of(tables, chosen).most_power.sum()
        assert abs(demanded - true) <= 1e-6 * tables.wakes.response.top.max() * len(chosen)
    if points:
        program = relaxed_program(tables)
        for rows in program.rows:
            assert_kept(rows, points)
        scores = [evaluation.score for evaluation in enumerated(problem).values()]
        assert np.allclose([program.score @ point for point in points.values()], scores)


@pytest.mark.parametrize("case", [awkward_case, varied_case])
@pytest.mark.parametrize("seed", [1, 2, 3, 4, 6, 7, 10, 12])
def test_integer_rounding_loses_no_layout_and_no_score(case, seed):
    problem = case(seed)
    tables, points = tables_of(problem), true_points(problem)
    program, chosen = relaxed_program(tables), np.array(next(iter(points)))
    model = IntegerModel(program)
    for rows in (*program.rows, lazy_cuts(tables, chosen, -np.inf)):
        model.add_rows(rows)
    model.set_score(program.score)
    whole = assert_kept_in_integers(model, program, points)
    objective = model.proto.objective
    scores = whole[:, list(objective.vars)] @ list(objective.coeffs) * objective.scaling_factor
    excess = scores - [evaluation.score for evaluation in enumerated(problem).values()]
    assert excess.min() >= -1e-8 and excess.max() < 1e-3


def solved(model):
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    assert solver.solve(model) == cp_model.OPTIMAL
    return solver


@pytest.mark.parametrize("seed", [1, 2, 3, 4])
def test_both_public_models_give_the_same_upper_bound(seed):
    import pyomo.environ as pyo

    problem = awkward_case(seed)
    model, other = cpsat_model(problem), pyomo_model(problem)
    solver = solved(model)
    pyo.SolverFactory("appsi_highs").solve(other, options={"mip_rel_gap": 0})
    assert solver.objective_value >= max(best_scores(problem).values())
    assert solver.objective_value == pytest.approx(pyo.value(other.score), abs=1e-2)
    assert wflo.evaluate(problem, model.layout(solver)).feasible
    assert "upper bound" in model.doc and model.doc == other.doc
    assert list(other.x_m.values()) == model.candidates.x_m.tolist()


def test_the_pairwise_model_is_labelled_and_is_right_for_two_turbines():
    problem = wflo.load("n80-11x11", grid_step_m=200, count=2)
    model = cpsat_model(problem, pairwise=True)
    model.add(model.x[0] + model.x[1] == 2)
    solver = solved(model)
    layout = model.layout(solver)
    assert "APPROXIMATION" in model.doc
    assert layout.x_m.tolist() == model.candidates.x_m[:2].tolist()
    assert solver.objective_value == pytest.approx(wflo.evaluate(problem, layout).score, rel=1e-4)


@pytest.mark.parametrize(
    ("limit", "build", "message"),
    [
        ("MAX_CONFLICTS", pyomo_model, "a linear model cannot hold"),
        ("MAX_CONFLICTS", lambda problem: wflo.solve(problem, "highs"), "HiGHS cannot hold"),
        ("MAX_CONFLICTS", lambda problem: wflo.solve(problem, "cpsat"), "CP-SAT cannot hold"),
        (
            "MAX_PAIRWISE_CANDIDATES",
            lambda p: cpsat_model(p, pairwise=True),
            "pairwise model takes",
        ),
    ],
)
def test_a_model_that_is_too_large_is_refused_by_name(monkeypatch, limit, build, message):
    monkeypatch.setattr(layout_program, limit, 10)
    with pytest.raises(wflo.InputError, match=message):
        build(wflo.load("n80-11x11"))
