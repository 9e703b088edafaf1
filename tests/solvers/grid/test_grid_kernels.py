"""The incremental kernels against plain recomputation."""

import numpy as np
import pytest

import wflo
from tests.cases import awkward_case, enumerated, tables_of
from wflo.models.tables.build import table_scores
from wflo.models.tables.rules import is_feasible
from wflo.solvers.grid.annealing import Walker
from wflo.solvers.grid.farm import add, empty_farm, fill_gains, load, members_of, remove
from wflo.solvers.grid.starts import fresh_start, with_other_owners

FEASIBLE = [seed for seed in range(50) if enumerated(awkward_case(seed))]


def assert_sums_hold(tables, farm):
    rules, members = tables.rules, members_of(farm)
    owners = np.setdiff1d(rules.owner[members], [-1])
    assert len(set(members)) == len(members)
    assert not rules.conflict[np.ix_(members, members)].any()
    assert farm.sums.score == pytest.approx(table_scores(tables.wakes, members)[0], 1e-6, 1e-3)
    assert farm.sums.owners == len(owners)
    assert farm.sums.spent == pytest.approx(
        rules.cost[members].sum() + rules.owner_fee[owners].sum()
    )
    assert farm.row_sum == pytest.approx(rules.rows[:, members].sum(axis=1))
    blocked = rules.conflict[members].sum(axis=0) + np.isin(np.arange(len(rules.cost)), members)
    assert (farm.blocked == blocked).all()


def test_adding_and_removing_keep_every_sum():
    for seed in FEASIBLE:
        tables, rng = tables_of(awkward_case(seed)), np.random.default_rng(seed)
        farm = empty_farm(tables)
        for j in rng.integers(len(tables.candidates), size=25):
            if j in members_of(farm):
                remove(tables.wakes, tables.rules, farm, j)
            elif not farm.blocked[j]:
                gain, before = np.empty(1), farm.sums.score
                fill_gains(tables.wakes, farm, np.array([j]), gain)
                add(tables.wakes, tables.rules, farm, j)
                assert farm.sums.score - before == pytest.approx(gain[0], abs=1e-8)
            assert_sums_hold(tables, farm)


@pytest.mark.parametrize("name", ["n80-12x12", "mosetti-c", "hornsrev-285"])
def test_the_score_is_the_plain_evaluators_after_a_long_walk(name):
    problem = wflo.load(name)
    tables = tables_of(problem)
    walker = Walker(tables, np.random.default_rng(0))
    walker.start(fresh_start(tables, walker.rng))
    walker.advance(20_000, 20.0)
    plain = wflo.evaluate(problem, tables.candidates.layout(members_of(walker.farm)))
    assert walker.farm.sums.score == pytest.approx(plain.score, rel=1e-5)
    assert_sums_hold(tables, walker.farm)


def test_pairs_with_many_entries_are_read_in_full():
    base = wflo.load("n80-11x11")
    wind = wflo.Wind(np.arange(360.0), np.full(360, 9.0), np.full(360, 1 / 360))
    site = wflo.Site([0, 200, 0, 300], [0, 0, 250, 300])
    tables = tables_of(wflo.Problem(base.turbines, wind, base.wake, site))
    assert np.diff(tables.wakes.weights.first).max() > 30
    farm = empty_farm(tables)
    load(tables.wakes, tables.rules, farm, np.arange(4))
    assert_sums_hold(tables, farm)


def test_a_walk_keeps_the_hard_rules_and_remembers_only_feasible_sets():
    for seed in FEASIBLE:
        tables = tables_of(awkward_case(seed))
        rules, walker = tables.rules, Walker(tables, np.random.default_rng(seed))
        start = fresh_start(tables, walker.rng)
        walker.start(with_other_owners(rules, start, walker.rng) if seed % 2 else start)
        for _ in range(10):
            walker.advance(100, 300.0)
            assert_sums_hold(tables, walker.farm)
            assert set(np.flatnonzero(rules.forced)) <= set(members_of(walker.farm))
            assert walker.farm.sums.count <= rules.count_max
            assert walker.farm.sums.owners <= rules.max_owners
            assert walker.best is None or is_feasible(rules, walker.best)


def test_frozen_members_stay():
    tables = tables_of(wflo.load("mosetti-b").with_constraints(count=20))
    walker, start = Walker(tables, np.random.default_rng(0)), np.arange(20)
    walker.start(start, frozen=start[:15])
    walker.advance(3000, 5.0)
    assert set(walker.best) & set(start) == set(start[:15])


def test_near_lists_hold_the_nearest_others_in_order():
    tables = tables_of(wflo.load("n80-12x12"))
    spots, near = tables.candidates, Walker(tables, np.random.default_rng(0)).walk.near
    distance = np.hypot(spots.x_m[:, None] - spots.x_m, spots.y_m[:, None] - spots.y_m)
    expected = np.sort(distance, axis=1)[:, 1 : near.shape[1] + 1]
    assert np.take_along_axis(distance, near, axis=1) == pytest.approx(expected)
