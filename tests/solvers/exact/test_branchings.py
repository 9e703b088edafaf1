"""Every bound and branching rule against enumeration, without heuristics, the optimum planted."""

import numpy as np
import pytest

from tests.cases import (
    assert_ceilings_hold,
    assert_proven,
    awkward_case,
    best_scores,
    crowded_case,
    new_run,
    optimum,
)
from wflo.solvers.exact.bounds.sdp.cells import bound_by_cells
from wflo.solvers.exact.tree.branchings import branching_named
from wflo.solvers.exact.tree.driver import Tree
from wflo.solvers.exact.tree.nodes import Branching, Expansion, pick
from wflo.solvers.exact.tree.semidefinite import Semidefinite
from wflo.solvers.runtime.planted import LostOptimum

RULES = {"classic": 200, "regions": 120, "semidefinite": 50}
CASES = [(name, seed) for name, seeds in RULES.items() for seed in range(seeds)]


def search(run, name):
    branching = branching_named(name, run.tables)
    if name == "semidefinite":
        # These cases are so small that it would leave all of them to the poster's search.
        branching = Semidefinite(
            run.tables, few_layouts=20 if len(run.tables.candidates) < 17 else 1000
        )
    Tree(run, branching).search(run.should_stop, 1)


@pytest.mark.parametrize(("name", "seed"), CASES)
def test_agrees_with_enumeration(name, seed):
    run = new_run(awkward_case(seed), planted=True)
    assert_ceilings_hold(run)
    search(run, name)
    assert_proven(run)


@pytest.mark.parametrize("name", RULES)
@pytest.mark.parametrize("seed", range(16))
def test_keeps_the_optimum_under_the_tightest_cutoff(name, seed):
    """With the cutoff just below the optimum, every prune and fixing is as bold as it can be."""
    run = new_run(crowded_case(seed), planted=True)
    count, score = len(run.planted.chosen), run.planted.score
    run.cutoff[:] = np.inf
    run.cutoff[count] = score - 1e-7 * abs(score)
    search(run, name)
    assert run.best.score == pytest.approx(score, rel=1e-6)


@pytest.mark.parametrize("case", [awkward_case, crowded_case])
@pytest.mark.parametrize("seed", range(16))
def test_cells_bound_every_count(case, seed):
    run = new_run(case(seed))
    bound_by_cells(run, run.should_stop)
    assert_ceilings_hold(run)


def test_cells_certify_some_of_the_loss():
    runs = [new_run(crowded_case(seed)) for seed in range(16)]
    before = [run.ceiling[max(best_scores(run.problem))] for run in runs]
    for run in runs:
        bound_by_cells(run, run.should_stop)
    assert (np.array([run.ceiling[max(best_scores(run.problem))] for run in runs]) < before).any()


@pytest.mark.parametrize("fault", ["prune", "bound"])
def test_the_planted_optimum_catches_a_false_step(fault):
    run = new_run(crowded_case(0), planted=True)

    class Faulty(Branching):
        name, groups = "faulty", 2

        def expand(self, nodes, cutoff, limit):
            left = pick(nodes, slice(0 if fault == "prune" else None))
            left.bound[:] = optimum(run.problem)[1].score - 1
            return Expansion(left, [], 1)

    with pytest.raises(LostOptimum):
        Tree(run, Faulty()).search(run.should_stop, 1)
