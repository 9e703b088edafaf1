"""Every branching rule, without heuristics and without an incumbent.

A result's bound is never below its layout, so a false bound hides once the optimum is found. These
tests follow good layouts down the tree instead, under the boldest cutoff that still wants them.
"""

import numpy as np
import pytest

from tests.cases import (
    WAKES,
    assert_ceilings_hold,
    assert_proven,
    awkward_case,
    crowded_case,
    farm_case,
    good_layouts,
    new_run,
    onshore_case,
    overstated,
    tables_of,
)
from wflo.solvers.exact.tree.branchings import branching_named
from wflo.solvers.exact.tree.driver import Tree
from wflo.solvers.exact.tree.forecast import forecast
from wflo.solvers.exact.tree.nodes import OUT, Branching, Expansion, holds, pick, roots
from wflo.solvers.exact.tree.semidefinite import Semidefinite
from wflo.solvers.runtime.planted import LostOptimum

RULES = {"classic": 60, "regions": 60, "semidefinite": 30}
each_rule = pytest.mark.parametrize("name", RULES)


def branching_for(name, tables, few_layouts=1):
    """Left alone, the semidefinite tree would give such small cases to the poster's search."""
    if name == Semidefinite.name:
        return Semidefinite(tables, few_layouts)
    return branching_named(name, tables)


def root_of(tables, branching, count):
    return roots(tables.rules, branching.groups, [count], np.full(count + 1, np.inf))


def survives(tables, branching, layout):
    """Whether a layout is in a node of a high enough bound all the way down to its leaf."""
    count = len(layout.chosen)
    node = root_of(tables, branching, count)
    cutoff = np.full(count + 1, layout.score - 1e-8 * abs(layout.score) - 1e-9)
    while True:
        left, leaves, _ = branching.expand(node, cutoff, 1)
        node = pick(left, holds(left, layout.chosen))
        if not len(node.bound):
            return any(np.array_equal(np.sort(leaf), layout.chosen) for leaf in leaves)
        if layout.exceeds(node.bound.max()):
            return False


@each_rule
@pytest.mark.parametrize(
    ("case", "seed"),
    [(farm_case, seed) for seed in range(len(WAKES))]
    + [(onshore_case, seed) for seed in range(0, len(WAKES), 3)],
)
def test_good_layouts_survive_under_every_model_sum_and_thrust_rule(name, case, seed):
    tables = tables_of(case(seed))
    branching = branching_for(name, tables)
    for layout in good_layouts(tables.problem)[: 1 if branching.slow_nodes else None]:
        assert survives(tables, branching, layout)


@each_rule
def test_they_do_not_if_the_loss_is_raised_by_one_per_cent(name):
    """Not in every case: a layout may lose nothing, and a concave curve may be too low."""

    def lost(problem):
        tables = overstated(tables_of(problem))
        return not survives(tables, branching_for(name, tables), good_layouts(problem)[0])

    assert any(lost(farm_case(seed)) for seed in range(len(WAKES)))


@pytest.mark.parametrize(("name", "seed"), [(n, seed) for n in RULES for seed in range(RULES[n])])
def test_agrees_with_enumeration(name, seed):
    run = new_run(awkward_case(seed), planted=True)
    assert_ceilings_hold(run)
    Tree(run, branching_for(name, run.tables, 20)).search(run.should_stop, 1)
    assert_proven(run)


@each_rule
@pytest.mark.parametrize("seed", range(0, len(WAKES), 3))
def test_proves_what_enumeration_finds_on_land_even_where_the_tables_only_bound(name, seed):
    run = new_run(onshore_case(seed, 6, 3), planted=True)
    Tree(run, branching_for(name, run.tables, 20)).search(run.should_stop, 2)
    assert_proven(run)


def test_regions_take_nodes_beyond_their_focus():
    tables = tables_of(farm_case(0))
    branching, layout = branching_named("regions", tables), good_layouts(tables.problem)[0]
    branching.focus(np.setdiff1d(np.arange(len(tables.candidates)), layout.chosen[:2]))
    assert survives(tables, branching, layout)


def test_a_semidefinite_node_goes_on_elsewhere_from_its_stored_multipliers():
    tables = tables_of(farm_case(0))
    here, there, cold = (Semidefinite(tables, 1) for _ in range(3))
    count = tables.rules.count_max
    node, cutoff = root_of(tables, here, count), np.full(count + 1, -np.inf)
    node.group[0, :12] = OUT
    node = here.expand(node, cutoff, 1).open
    stored = here.save(node, 1e9)
    there.load(stored)
    cold.load({name: array[:-1] for name, array in stored.items()})
    assert cold.save(node, 1e9) == {}
    for name, array in there.save(node, 1e9).items():
        assert np.array_equal(array, stored[name])
    assert there.expand(node, cutoff, 1).visited == 0


def test_a_forecast_is_about_the_size_of_the_tree(monkeypatch):
    tables, ticks = tables_of(farm_case(0)), iter(range(10**9))
    monkeypatch.setattr("wflo.solvers.runtime.clock.now", lambda: next(ticks))
    branching, best = branching_named("classic", tables), good_layouts(tables.problem)[0]
    nodes = root = root_of(tables, branching, len(best.chosen))
    cutoff, size = np.full(len(best.chosen) + 1, best.score), 0
    while len(nodes.bound):
        nodes, _, visited = branching.expand(nodes, cutoff, 10**6)
        size += visited
    assert size / 10 < forecast(branching, root, cutoff, np.inf, lambda: False) < 10 * size
    assert forecast(branching, root, cutoff, size / 100, lambda: False) == np.inf


@pytest.mark.parametrize("fault", ["prune", "bound"])
def test_the_planted_optimum_catches_a_false_step(fault):
    run = new_run(crowded_case(0))
    run.planted = good_layouts(run.problem)[0]

    class Faulty(Branching):
        name, groups = "faulty", 2

        def expand(self, nodes, cutoff, limit):
            left = pick(nodes, slice(0 if fault == "prune" else None))
            left.bound[:] = run.planted.score - 1
            return Expansion(left, [], 1)

    with pytest.raises(LostOptimum):
        Tree(run, Faulty()).search(run.should_stop, 1)
