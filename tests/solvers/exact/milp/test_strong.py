"""The semidefinite bound as rows."""

from contextlib import suppress
from functools import partial

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

import wflo
from tests.cases import (
    assert_ceilings_hold,
    assert_proven,
    awkward_case,
    crowded_case,
    new_run,
)
from tests.commands import wflo as command
from tests.linear import assert_kept, assert_kept_in_integers, cuts_of, true_points, varied_case
from wflo.models.formulations.cpsat_model import IntegerModel
from wflo.models.formulations.families import with_count_choice
from wflo.models.formulations.layout_program import bare_program
from wflo.models.formulations.program import binaries, rows_of
from wflo.models.formulations.scores import rows_by_count, score_rows
from wflo.solvers.exact.milp import tightening
from wflo.solvers.exact.milp.added import NOTHING_ADDED, Added
from wflo.solvers.exact.milp.cpsat import CpSat
from wflo.solvers.exact.milp.highs import Highs
from wflo.solvers.exact.milp.loop import Gathered
from wflo.solvers.exact.milp.rounds import solve_exactly
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.run import Stopped

pytestmark = pytest.mark.slow

CASES = [
    *(partial(awkward_case, seed) for seed in (1, 2, 3, 4, 6, 7, 10, 12, 13, 15)),
    *(partial(varied_case, seed) for seed in range(1, 24, 3)),
    partial(crowded_case, 1),
]
MOSETTI_39 = 17581.17


def either_half(tables, rng):
    """One of two random halves of the candidates holds one turbine at most."""
    size, width = len(tables.candidates), bare_program(tables).width
    matrix = np.zeros((2, width + 1))
    matrix[:, :size], matrix[:, -1] = rng.random((2, size)) < 0.5, [-size, size]
    return Added((binaries("side", 1),), (rows_of("added", matrix, -np.inf, [1, 1 + size]),))


@pytest.mark.parametrize("number", range(len(CASES)))
def test_no_form_of_the_rows_loses_a_layout_even_of_those_that_a_user_forbids(number):
    run = new_run(CASES[number](), time_limit=600)
    tables, points = run.tables, true_points(run.problem)
    added = either_half(tables, np.random.default_rng(number)) if number % 2 else NOTHING_ADDED
    counts = np.flatnonzero(run.ceiling > -np.inf)
    cuts, bare = cuts_of(run, added), bare_program(tables)
    assert cuts
    assert_ceilings_hold(run)
    assert_kept(score_rows(tables, bare, counts, cuts), points)
    program = with_count_choice(bare, counts.tolist())
    points = {chosen: np.append(at, counts == len(chosen)) for chosen, at in points.items()}
    rows, model = rows_by_count(tables, program, counts, cuts), IntegerModel(program)
    assert_kept(rows, points)
    model.add_rows(rows)
    assert_kept_in_integers(model, program, points)


def test_a_row_that_claims_a_hundredth_more_loss_would_be_caught():
    run = new_run(wflo.load("n80-11x11", grid_step_m=200, count=5), time_limit=600)
    cut, bare = cuts_of(run)[-1], bare_program(run.tables)
    loss = 5 * run.tables.wakes.gain.max() - run.ceiling[5]
    false = cut._replace(constant=cut.constant - 0.01 * loss)
    with pytest.raises(AssertionError, match="score_cuts"):
        assert_kept(score_rows(run.tables, bare, np.array([5]), [false]), true_points(run.problem))


@pytest.mark.parametrize("number", range(12))
def test_the_loop_ends_at_the_optimum_with_the_rows_in_it(number):
    problem = CASES[number]()
    cuts = Gathered([], cuts_of(new_run(problem, time_limit=600)))
    run = new_run(problem, planted=True, time_limit=600)
    with suppress(Stopped):
        solve_exactly(run, [Highs, CpSat][number % 2], cuts=cuts)
    assert_proven(run)


def mosetti():
    return wflo.load("mosetti-b").with_objective("energy").with_constraints(count=39)


def test_cpsat_comes_close_on_a_whole_farm():
    result = wflo.solve(mosetti(), "cpsat", gap=0.015, threads=1, time_limit=600)
    assert result.stop_reason == "gap" and result.bound > MOSETTI_39
    assert result.solver_calls["cpsat"] > 0 == result.solver_calls["highs"]


def test_the_bound_follows_a_row_that_costs_more_than_the_gap():
    model = wflo.pyomo_model(mosetti())
    west = sum(model.x[i] for i in model.candidates if model.x_m[i] < 1000)
    model.west = pyo.Constraint(expr=west <= 8)
    result = wflo.solve_pyomo(model, gap=0.015, time_limit=600)
    assert result.stop_reason == "gap" and result.bound < MOSETTI_39
    assert (result.layout.x_m < 1000).sum() <= 8


def test_an_exported_model_holds_the_bound_by_itself(tmp_path, monkeypatch):
    monkeypatch.setattr(tightening, "Options", partial(Options, gap=0.015))
    flags = ("--count", 39, "--objective", "energy", "--tighten", 600)
    assert command("export", "mosetti-b", tmp_path / "m.lp", *flags).exit_code == 0
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "m.lp"))
    highs.setOptionValue("solve_relaxation", True)
    highs.run()
    assert MOSETTI_39 < highs.getObjectiveValue() < 1.0151 * MOSETTI_39
