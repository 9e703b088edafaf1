from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from ortools.sat.python import cp_model

import wflo
from tests.cases import awkward_case, enumerated, new_run, optimum, tables_of
from tests.linear import cuts_of
from wflo import pyomo_model
from wflo.models.formulations.pyomo_reading import read_additions
from wflo.solvers.exact.milp import tightening
from wflo.solvers.exact.milp.added import Added
from wflo.solvers.exact.milp.restricted import search_under
from wflo.solvers.exact.milp.user_model import solve_pyomo

SMALL = wflo.load("n80-11x11", grid_step_m=200, count=3)


def assert_best_that(keeps, problem, model):
    """Solving gives the best of the enumerated layouts that pass `keeps`, and loads it."""
    found = {c: e for c, e in enumerated(problem).items() if keeps(set(c), e)}
    result, sign = solve_pyomo(model, time_limit=600), problem.objective.sign
    if not found:
        assert (result.status, result.layout) == ("infeasible", None)
        return result
    best = sign * max(sign * evaluation.objective for evaluation in found.values())
    candidates = tables_of(problem).candidates
    chosen = (*(i for i in model.x if model.x[i].value), *model.standing)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, rel=1e-6)
    assert sign * (result.bound - best) >= -1e-9 * abs(best)
    assert np.array_equal(candidates.layout(np.array(chosen)).x_m, result.layout.x_m)
    assert pyo.value(model.score) == pytest.approx(found[chosen].score)
    return result


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 7, 10])
def test_a_row_that_forbids_the_optimum_gives_the_best_of_the_rest(seed):
    problem = awkward_case(seed)
    model = pyomo_model(problem)
    weight = np.random.default_rng(seed).uniform(-1, 3, len(model.x))
    limit = sum(weight[i] for i in optimum(problem)[0] if i in model.x) - 1e-7
    model.mine = pyo.Constraint(expr=sum(weight[i] * model.x[i] for i in model.x) <= limit)
    assert_best_that(
        lambda c, _: sum(weight[i] for i in c if i in model.x) <= limit, problem, model
    )


def test_own_variables_blocks_bounds_and_fixings_are_honoured_in_a_clone():
    model = pyomo_model(SMALL).clone()
    model.part = pyo.Block()
    model.part.pairs = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.part.even = pyo.Constraint(
        expr=sum(i * model.x[i] for i in model.x) == 5 * model.part.pairs
    )
    model.x[4].fix(1)
    model.x[0].setub(0)
    assert_best_that(lambda c, _: sum(c) % 5 == 0 and 4 in c and 0 not in c, SMALL, model)
    assert 5 * model.part.pairs.value == sum(i * model.x[i].value for i in model.x)


def test_a_limit_on_losses_holds_for_the_true_losses():
    def worst(evaluation):
        return (evaluation.turbine_no_wake_kw - evaluation.turbine_power_kw).max()

    model, best = pyomo_model(SMALL), optimum(SMALL)[1]
    model.fair = pyo.Constraint(
        model.candidates, rule=lambda m, i: m.loss_kw[i] <= worst(best) - 0.1
    )
    assert_best_that(lambda _, evaluation: worst(evaluation) <= worst(best) - 0.1, SMALL, model)


def test_an_owner_can_be_made_to_take_part():
    problem = replace(SMALL, site=replace(SMALL.site, owner=tuple("aaaabaaaa")))
    model = pyomo_model(problem)
    model.owner_used["b"].fix(1)
    assert_best_that(lambda chosen, _: 4 in chosen, problem, model)


def test_impossible_additions_are_named():
    model = pyomo_model(SMALL)
    model.mine = pyo.Constraint(expr=sum(model.x.values()) >= 4)
    assert "added constraints" in assert_best_that(lambda *_: False, SMALL, model).notes[-1]


def test_neighbourhoods_carry_the_added_rows():
    model = pyomo_model(SMALL)
    model.own = pyo.Var()
    model.mine = pyo.Constraint(expr=2 * model.x[7] + 3 * model.x[1] + 5 * model.own <= 4)
    model.loss_kw[0].setub(1)
    read = read_additions(model)
    rows = Added(read.columns, (read.rows,)).among(tables_of(SMALL), np.array([7, 0])).rows[0]
    assert rows.matrix.toarray().tolist() == [[2, 0, 0, 0, 5]]


def test_a_pairwise_layout_is_scored_again_and_has_no_bound():
    model = pyomo_model(SMALL, pairwise=True)
    model.x[4].fix(1)
    result = solve_pyomo(model, time_limit=600)
    assert (result.status, result.bound, result.gap) == ("feasible", None, None)
    assert result.objective == wflo.evaluate(SMALL, result.layout).objective
    assert (200, 200) in zip(result.layout.x_m, result.layout.y_m, strict=True)
    assert "pairwise approximation" in result.notes[-1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda m: m.add_component("c", pyo.Constraint(expr=m.x[0] * m.x[1] <= 0)),
            "c is not linear",
        ),
        (lambda m: m.add_component("s", pyo.SOSConstraint(var=m.x, sos=1)), "s is a SOSConstraint"),
        (lambda m: m.add_component("o", pyo.Objective(expr=m.x[0])), "own score"),
        (lambda m: m.score.set_value(m.x[0]), "own score"),
        (lambda m: m.turbine_count.deactivate(), "own turbine_count"),
        (lambda m: m.turbine_count[0].set_value(sum(m.x.values()) == 4), "own turbine_count"),
        (lambda m: m.del_component("chain_cuts"), "own chain_cuts"),
        (lambda m: setattr(m.x[3], "domain", pyo.UnitInterval), r"own x\[3\]"),
        (lambda m: setattr(m, "wflo_origin", None), "must come from pyomo_model"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(change, message):
    model = pyomo_model(SMALL)
    change(model)
    with pytest.raises(wflo.InputError, match=message):
        solve_pyomo(model)


def test_the_search_keeps_rows_of_any_sign_with_fixings_and_own_variables():
    problem = wflo.load("n80-11x11", grid_step_m=100, count=4)
    model = pyomo_model(problem)
    west, east = (sum(model.x[i] for i in model.x if model.x_m[i] == at) for at in (0, 400))
    model.spare = pyo.Var(bounds=(0, 5))
    model.lean = pyo.Constraint(expr=1.5 * west - east >= 3)
    model.link = pyo.Constraint(expr=west + model.spare == 2)
    model.x[12].fix(1)
    model.x[0].fix(0)
    read, run = read_additions(model), new_run(problem, time_limit=600, max_evaluations=20_000)
    added = Added(read.columns, (read.rows,))
    search_under(run, added, 600)
    x_m = run.best.layout.x_m
    assert 12 in run.chosen and 0 not in run.chosen
    assert (x_m == 0).sum() == 2 and not (x_m == 400).any()
    first = run.best.objective
    search_under(run, added, 600)
    assert run.best.objective >= first and added.values(run, run.chosen) is not None


def test_tightened_models_keep_the_optimum_over_a_range_of_counts(monkeypatch):
    def strong_only(run, _, cuts):
        cuts.scores.extend(cuts_of(run))

    monkeypatch.setattr(tightening, "solve_exactly", strong_only)
    problem = SMALL.with_constraints(count=(2, 5))
    model, solver, best = (
        pyomo_model(problem, tighten=600),
        cp_model.CpSolver(),
        optimum(problem)[1],
    )
    assert len(model.score_cuts) > 0
    model.x[0].fix(0)
    assert_best_that(lambda chosen, _: 0 not in chosen, problem, model)
    solver.parameters.num_workers = 1
    solver.solve(wflo.cpsat_model(problem, tighten=600))
    assert best.score <= solver.objective_value < 1.01 * best.score
