import itertools
from dataclasses import replace

import numpy as np
import pytest

import wflo
from tests.cases import WAKES, assert_proven, new_run, tables_of
from wflo.solvers.exact.tree.driver import Tree
from wflo.solvers.exact.tree.semidefinite import Semidefinite
from wflo.solvers.exact.tree.symmetry import orbit_patterns, symmetries_of

TURBINE = wflo.Turbine("A", 80, 70, wflo.Curve.table([3, 12, 25], [0, 2000, 2000], 0.8))


def rose(shares, turned=0):
    directions = turned + np.arange(len(shares)) * 360 / len(shares)
    return wflo.Wind(
        directions,
        np.full(len(shares), 9),
        np.divide(shares, sum(shares)),
        turbulence_intensity=0.07,
    )


def grid(columns=4, rows=4, wind=None, wake=WAKES[0], count=3, spacing=0, **site):
    x, y = (5e5 + 170.0 * v.ravel() for v in np.meshgrid(range(columns), range(rows)))
    rules = wflo.Constraints(count, min_spacing_m=spacing)
    return wflo.Problem([TURBINE], wind or rose([1] * 24), wake, wflo.Site(x, y, **site), rules)


@pytest.mark.parametrize(
    ("problem", "size"),
    [
        (grid(), 8),
        (grid(rows=3), 4),
        (grid(wind=rose([1] * 12, turned=7)), 4),
        (grid(wind=rose([2, 1, 1, 1])), 2),
        (grid(wind=rose([4, 3, 2, 1])), 1),
        (grid(wind=rose([1, 1 + 1e-7, 1 + 3e-7, 1 + 7e-7])), 1),
        (grid(cost=np.arange(16) == 1), 1),
        (grid(cost=np.arange(16) == 0), 2),
        (grid(neighbours=wflo.Layout([5e5 - 400], [5e5 + 30], ["A"])), 1),
        (grid().with_constraints(ellipse=wflo.Ellipse(direction_deg=90, along_d=3, across_d=1)), 4),
        (grid().with_constraints(forced=wflo.Layout([5e5 + 170], [5e5])), 1),
        (replace(grid(), site=wflo.Site([0, 0, 200, 200], [0, 200, 0, 200.001])), 1),
    ],
)
def test_finds_the_symmetries_and_each_keeps_the_score(problem, size):
    tables, rng = tables_of(problem), np.random.default_rng(0)
    found, spots = symmetries_of(tables), tables.candidates
    assert len(found) == size
    chosen = np.union1d(
        rng.choice(len(spots), 4, replace=False), np.flatnonzero(tables.rules.forced)
    )
    scores = [wflo.evaluate(problem, spots.layout(image)).score for image in found[:, chosen]]
    assert scores == pytest.approx([scores[0]] * size, rel=1e-11)


@pytest.mark.parametrize("site", [0, 1, 5])
def test_every_way_to_take_an_orbit_has_just_one_image_among_the_patterns(site):
    tables = tables_of(grid(spacing=200))
    symmetries, conflict = symmetries_of(tables), tables.rules.conflict
    sites, patterns = orbit_patterns(symmetries, site, conflict)
    kept = {frozenset(sites[pattern]) for pattern in patterns}
    for pattern in itertools.product([False, True], repeat=len(sites)):
        taken = sites[list(pattern)]
        images = {frozenset(image) for image in symmetries[:, taken]}
        assert len(images & kept) == (not conflict[np.ix_(taken, taken)].any())


@pytest.mark.parametrize("seed", range(6))
def test_a_symmetric_tree_agrees_with_enumeration(seed):
    shape = [(3, 3), (4, 3), (4, 4)][seed % 3]
    problem = grid(*shape, wake=WAKES[3 * seed], count=5 - seed % 3, spacing=200 * (seed == 5))
    run = new_run(problem, planted=True)
    Tree(run, Semidefinite(run.tables, 1)).search(run.should_stop, 1)
    assert_proven(run)
