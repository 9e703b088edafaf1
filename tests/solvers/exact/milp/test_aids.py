"""The parts that help our own tree: counts, neighbourhoods and the bound at nodes."""

import os
from contextlib import suppress

import highspy
import numpy as np
import pytest

import wflo
from tests.cases import assert_proven, awkward_case, best_scores, enumerated, new_run, optimum
from wflo.solvers.exact.milp import local, node_bound
from wflo.solvers.exact.milp.aids import decide_counts, improve_neighbourhoods
from wflo.solvers.exact.milp.cpsat import CpSat
from wflo.solvers.exact.milp.neighbourhoods import Neighbourhoods
from wflo.solvers.exact.milp.node_bound import LpBound
from wflo.solvers.exact.tree.classic import Classic
from wflo.solvers.exact.tree.driver import Tree
from wflo.solvers.exact.tree.nodes import Nodes, holds, roots
from wflo.solvers.runtime.run import Stopped

SEEDS = range(int(os.environ.get("WFLO_TEST_SEEDS", 24)))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_greatest_count_agrees_with_enumeration(seed):
    run = new_run(awkward_case(seed), time_limit=600)
    decide_counts(run, 600)
    possible = set(best_scores(run.problem))
    assert possible <= set(np.flatnonzero(run.ceiling > -np.inf))
    if possible:
        assert len(run.chosen) in possible
        assert all(count <= max(possible) for count in run.open_counts())
    else:
        assert run.infeasible and run.infeasible_because


def test_the_rule_that_binds_is_named_where_counting_cannot_tell():
    problem = wflo.load("n80-13x13").with_constraints(count=12, min_spacing_m=180, budget=1e9)
    run = new_run(problem, time_limit=600)
    assert not run.infeasible
    decide_counts(run, 600)
    assert run.infeasible
    assert run.infeasible_because.startswith("12 turbines are needed, but min_spacing_m 180 leaves")


def test_no_time_rules_out_no_count():
    run = new_run(wflo.load("n80-11x11"))
    decide_counts(run, 0)
    assert run.open_counts() == [9]


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 6, 7, 10, 12])
def test_neighbourhoods_improve_the_worst_layout_and_bound_nothing(seed, monkeypatch):
    monkeypatch.setattr("wflo.solvers.exact.milp.neighbourhoods._STEP_S", 600)
    run, found = new_run(awkward_case(seed), time_limit=600), enumerated(awkward_case(seed))
    sign = run.problem.objective.sign
    run.offer(min(found, key=lambda chosen: sign * found[chosen].objective))
    worst, ceiling = run.best.objective, run.ceiling.copy()
    Neighbourhoods(run, CpSat).improve(run.should_stop, patience=3)
    assert sign * run.best.objective > sign * worst or np.isclose(
        worst, optimum(run.problem)[1].objective
    )
    assert np.array_equal(run.ceiling, ceiling)


def test_neighbourhoods_need_an_incumbent():
    assert not improve_neighbourhoods(new_run(awkward_case(2)), 600)


def random_nodes(run, rng):
    """Nodes of three groups, each around a feasible layout, with their true best as their bound."""
    found, size = enumerated(run.problem), len(run.tables.candidates)
    nodes = Nodes(np.zeros(4), rng.integers(-1, 3, (4, size), np.int8), np.zeros((4, 3), np.int16))
    for group, sizes in zip(nodes.group, nodes.size, strict=True):
        chosen = list(list(found)[rng.integers(len(found))])
        group[chosen] = rng.integers(3, size=len(chosen))
        sizes[:] = np.bincount(group[chosen], minlength=3)
    scores = np.array(
        [[e.score if held else -np.inf for held in holds(nodes, list(c))] for c, e in found.items()]
    )
    nodes.bound[:] = scores.max(axis=0) + rng.choice([0, 1e4], 4)
    return nodes


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if seed % 2])
def test_the_relaxation_keeps_every_wanted_layout_of_any_node(seed):
    run, rng = new_run(awkward_case(seed), time_limit=600), np.random.default_rng(seed)
    found, bound = enumerated(run.problem), LpBound(run, credit_s=np.inf)
    if not found:
        nodes = roots(run.tables.rules, 2, run.open_counts(), run.ceiling)
        assert len(bound(nodes).bound) <= len(nodes.bound) and run.best is None
        return
    run.offer(list(found)[rng.integers(len(found))])
    run.offer = lambda chosen: False
    before = random_nodes(run, rng)
    after = bound(before)
    for chosen, evaluation in found.items():
        if holds(before, list(chosen)).any() and evaluation.score > run.cutoff[len(chosen)]:
            assert (after.bound[holds(after, list(chosen))] >= evaluation.score - 1e-8).any()


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if not seed % 2])
def test_the_tree_with_the_relaxation_never_loses_the_optimum(seed):
    run = new_run(awkward_case(seed), planted=True, time_limit=600)
    with suppress(Stopped):
        Tree(run, Classic(run.tables)).search(run.should_stop, 2, [LpBound(run, credit_s=np.inf)])
    assert_proven(run)


def test_the_relaxation_lowers_the_root_bound_and_prunes_by_the_cutoff():
    users_own = highspy.Highs()
    users_own.silent()
    users_own.setOptionValue("threads", 3)
    users_own.run()
    run = new_run(wflo.load("mosetti-a").with_constraints(count=30), time_limit=600)
    bound, root = LpBound(run, credit_s=np.inf), roots(run.tables.rules, 2, [30], run.ceiling)
    run.offer = lambda chosen: False
    lowered = bound(root).bound[0]
    assert lowered < 0.93 * root.bound[0]
    run.cutoff[30] = lowered * (1 + 1e-6)
    assert not len(bound(root).bound)
    assert run.solver_calls["highs"] >= 2


def test_the_relaxation_backs_off_when_it_achieves_nothing(monkeypatch):
    run, now = new_run(awkward_case(2), time_limit=1e6), [0.0]

    class Clock:
        @staticmethod
        def now():
            return now[0]

    def futile(*_):
        now[0] += 0.02

    monkeypatch.setattr(node_bound, "clock", Clock)
    monkeypatch.setattr(local, "clock", Clock)
    monkeypatch.setattr(LpBound, "_solve", futile)
    bound, nodes = LpBound(run), roots(run.tables.rules, 2, run.open_counts(), run.ceiling)
    for _ in range(2000):
        now[0] += 0.05
        assert len(bound(nodes).bound) == len(nodes.bound)
    assert 0 < now[0] - 2000 * 0.05 - 0.01 < 0.02 * now[0]
