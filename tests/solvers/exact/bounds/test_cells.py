"""Cells are slack on random points, so these sites are clumps of nearly equal ones."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import wflo
from tests.cases import (
    WAKES,
    assert_ceilings_hold,
    awkward_case,
    good_layouts,
    new_run,
    overstated,
    random_turbine,
    tables_of,
)
from wflo.solvers.exact.bounds.sdp.cells import bound_by_cells, cell_model


@cache
def clumped_case(seed):
    rng = np.random.default_rng([4, seed])
    x, y = (np.repeat(400.0 * v, 4) + 0.5 * rng.random(32) for v in divmod(np.arange(8), 2))
    wind = wflo.Wind(
        [0, 26.5, 180, 270], [7, 9, 8, 9], rng.dirichlet(np.ones(4)), turbulence_intensity=0.07
    )
    site, rules = wflo.Site(x, y), wflo.Constraints(7, min_spacing_m=100)
    return wflo.Problem([random_turbine(rng, "A")], wind, WAKES[seed], site, rules)


def holds(tables):
    """Whether the quadratic over the cells allows the good layouts their scores."""
    cost, top = cell_model(tables, lambda: False, 1).base, tables.wakes.gain.max()
    for layout in good_layouts(tables.problem):
        cells = tables.clique_of[layout.chosen]
        if layout.exceeds(len(cells) * top - cost[np.ix_(cells, cells)].sum()):
            return False
    return True


@pytest.mark.parametrize("seed", range(len(WAKES)))
def test_hold_on_clumps_and_certify_some_loss(seed):
    run = new_run(clumped_case(seed))
    run.planted, before = good_layouts(run.problem)[0], run.ceiling[7]
    assert holds(run.tables)
    bound_by_cells(run, run.should_stop)
    assert run.ceiling[7] < before


def test_do_not_hold_if_the_loss_is_raised_by_one_per_cent():
    assert not all(holds(overstated(tables_of(clumped_case(seed)))) for seed in range(len(WAKES)))


@pytest.mark.parametrize("seed", range(16))
def test_bound_every_count(seed):
    run = new_run(awkward_case(seed))
    bound_by_cells(run, run.should_stop)
    assert_ceilings_hold(run)


def test_far_neighbours_do_not_loosen_the_counting_bound_or_the_cells():
    alone, ceilings = clumped_case(0), []
    far = wflo.Layout([9e4, 9e4, 9e4], [9e3, 9.5e3, 1e4], ["A"] * 3)
    for problem in alone, replace(alone, site=replace(alone.site, neighbours=far)):
        run = new_run(problem)
        counted = run.ceiling[-1]
        bound_by_cells(run, run.should_stop)
        ceilings.append([counted, run.ceiling[-1]])
    assert ceilings[1] == pytest.approx(ceilings[0], rel=2e-3)
