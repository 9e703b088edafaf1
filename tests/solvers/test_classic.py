import pytest

from tests.cases import assert_ceilings_hold, assert_proven, awkward_case, new_run
from wflo.solvers.tree.classic import Classic
from wflo.solvers.tree.driver import Tree


@pytest.mark.parametrize("seed", range(200))
def test_agrees_with_enumeration_without_heuristics(seed):
    run = new_run(awkward_case(seed), planted=True)
    assert_ceilings_hold(run)
    Tree(run, Classic(run.tables)).search(run.should_stop, 1)
    assert_proven(run)
