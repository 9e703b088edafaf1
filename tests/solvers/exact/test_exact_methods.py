"""Every exact method, through `wflo.solve`, against enumeration."""

import numpy as np
import pytest

import wflo
from tests.cases import awkward_case, optimum
from wflo.solvers.methods import METHODS

EXACT = [name for name, method in METHODS.items() if method.kind == "exact"]
SEEDS = range(20)

pytestmark = pytest.mark.parametrize("method", EXACT)


@pytest.mark.parametrize("seed", SEEDS)
def test_agrees_with_enumeration(method, seed):
    problem = awkward_case(seed)
    result, best = wflo.solve(problem, method, threads=1, time_limit=600), optimum(problem)[1]
    if best is None:
        assert (result.status, result.layout, result.bound) == ("infeasible", None, None)
        assert result.notes
        return
    again, sign = wflo.evaluate(problem, result.layout), problem.objective.sign
    assert again.feasible
    if best.objective == np.inf:  # No layout has any power, so its cost of energy has no value.
        assert result.objective is result.bound is None
        return
    assert result.status == "optimal"
    assert np.isclose(result.objective, again.objective, rtol=1e-12)
    assert np.isclose(result.objective, best.objective, rtol=1e-6)
    for bound in [result.bound, *(row[2] for row in result.history if row[2] is not None)]:
        assert sign * (bound - best.objective) >= -1e-9 * abs(best.objective)


@pytest.mark.parametrize("seed", [2, 3, 4])
def test_a_gap_stops_early_with_a_true_bound(method, seed):
    problem = awkward_case(seed)
    result = wflo.solve(problem, method, gap=0.1, threads=2, time_limit=600)
    best, sign = optimum(problem)[1].objective, problem.objective.sign
    assert result.gap <= 0.1
    assert sign * (result.bound - best) >= -1e-9 * abs(best)


def test_ten_turbines_do_not_fit_at_200_m(method):
    problem = wflo.load("n80-11x11").with_constraints(count=10, min_spacing_m=200)
    result = wflo.solve(problem, method, threads=1, time_limit=600)
    assert result.status == "infeasible"
    assert "min_spacing_m 200" in result.notes[-1]


def test_no_time_is_no_proof(method):
    result = wflo.solve(wflo.load("n80-11x11"), method, threads=1, time_limit=0)
    assert (result.status, result.stop_reason) in [
        (s, "time_limit") for s in ("unknown", "feasible")
    ]
