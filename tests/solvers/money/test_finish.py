from dataclasses import replace

import numpy as np
import pytest

import wflo
from tests.cases import best_scores, enumerated, new_run
from tests.priced import ideal_optimum, priced_case
from wflo.solvers.methods import method_named
from wflo.solvers.money import listing
from wflo.solvers.money.swaps import Swaps

SEEDS = [0, 1, 2, 3, 4, 7, 8]


def solved(problem, method):
    """The result, once its bound is seen to hold for every layout with every network."""
    result, ideal = wflo.solve(problem, method, time_limit=600, threads=1), ideal_optimum(problem)
    assert problem.goal.sign * (result.bound - ideal) >= -1e-9 * abs(ideal)
    assert result.objective == wflo.evaluate(problem, result.layout).objective
    if result.status == "optimal":
        assert result.objective == pytest.approx(ideal, rel=2e-6)
    return result


@pytest.mark.parametrize("method", ["auto", "bnb-classic", "highs", "cpsat"])
@pytest.mark.parametrize("seed", SEEDS[::2])
def test_without_cables_the_optimum_is_proven(seed, method):
    assert solved(priced_case(seed, cables=False), method).status == "optimal"


@pytest.mark.parametrize("seed", SEEDS)
def test_with_cables_the_bound_covers_every_network(seed):
    assert solved(priced_case(seed), "auto").gap < 0.01


@pytest.mark.parametrize("seed", SEEDS)
def test_the_bound_holds_where_layouts_are_too_many_to_list(seed, monkeypatch):
    monkeypatch.setattr(listing, "FEW", -1)
    assert solved(priced_case(seed), "bnb-classic").stop_reason in ("finished", "optimal")


@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_poor_rate_of_exchange_is_corrected(factor, monkeypatch):
    monkeypatch.setattr(listing, "FEW", -1)
    problem = priced_case(2, cables=False)
    prices = replace(problem.economics, lcoe_guess=factor * ideal_optimum(problem))
    assert solved(replace(problem, economics=prices), "bnb-classic").status == "optimal"


@pytest.mark.parametrize("seed", SEEDS)
def test_ceilings_stay_true_although_a_better_score_may_be_a_worse_layout(seed):
    problem = priced_case(seed, cables=False)
    run = new_run(problem)
    method_named("bnb-classic").load()(run)
    for count, score in best_scores(problem).items():
        assert run.ceiling[count] >= score - 1e-7


def test_swaps_improve_the_worst_layout():
    problem = priced_case(7)
    found, run = enumerated(priced_case(7, cables=False)), new_run(problem)
    run.offer(np.array(min(found, key=lambda chosen: found[chosen].objective)))
    worst, ideal = run.best.objective, ideal_optimum(problem)
    Swaps(run).search()
    assert ideal - run.best.objective < 0.1 * (ideal - worst)


def test_no_layout_is_no_price():
    assert wflo.solve(priced_case(5), threads=1).status == "infeasible"
