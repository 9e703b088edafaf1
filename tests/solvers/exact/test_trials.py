"""The choice among the trees."""

import numpy as np
import pytest

from tests.cases import farm_case, good_layouts, new_run, onshore_case
from wflo.solvers.exact import auto, trials
from wflo.solvers.exact.narrowing import merged_roots
from wflo.solvers.exact.tree.driver import Tree
from wflo.solvers.exact.tree.nodes import OUT, holds, join, pick
from wflo.solvers.exact.tree.regions.search import Regions
from wflo.solvers.exact.tree.semidefinite import Semidefinite


def planted_run(problem):
    run = new_run(problem, time_limit=3600)
    best = good_layouts(problem)[0]
    assert run.tables.exact
    run.planted = type(best)(best.chosen, run.tables.true_score(best.chosen) - 1e-3)
    return run


@pytest.mark.parametrize("problem", [onshore_case(0), onshore_case(1)])
def test_a_stored_semidefinite_tree_gives_way_to_regions_that_can_finish(problem, monkeypatch):
    monkeypatch.setattr(trials, "_LONGEST_TRIAL_S", 1e-3)
    monkeypatch.setattr(trials, "forecast", lambda *_: 0.0)
    run = planted_run(problem)
    Tree(run, Semidefinite(run.tables, 1))
    auto.bnb(run)
    assert isinstance(run.tree.branching, Regions)
    assert run.stop_reason == "optimal"
    assert run.best.score >= run.planted.score


def test_it_goes_on_where_they_cannot(monkeypatch):
    monkeypatch.setattr(trials, "_LONGEST_TRIAL_S", 1e-3)
    monkeypatch.setattr(trials, "forecast", lambda *_: np.inf)
    run = planted_run(onshore_case(0))
    monkeypatch.setattr(trials, "_WELL_CERTIFIED", np.inf)
    tree = Tree(run, Semidefinite(run.tables))
    auto.bnb(run)
    assert run.tree is tree
    assert run.stop_reason == "optimal"


def test_merged_roots_keep_what_any_open_node_has():
    run = new_run(farm_case(0))
    one = Tree(run, Semidefinite(run.tables)).pool.snapshot()
    other, best = pick(one, slice(None)), good_layouts(run.problem)[0].chosen
    spare = np.setdiff1d(np.arange(one.group.size), best)[0]
    one.group[0, [spare, best[0]]] = other.group[0, [spare, best[1]]] = OUT
    merged = merged_roots(run, join([one, other]))
    assert holds(merged, best).all()
    assert merged.group[0, spare] == OUT
