"""Tolls against enumeration, and what is said of counts that do not fit."""

from dataclasses import replace

import numpy as np
import pytest

import wflo
from tests.cases import (
    WAKES,
    assert_ceilings_hold,
    awkward_case,
    enumerated,
    farm_case,
    good_layouts,
    new_run,
    onshore_case,
    tables_of,
)
from wflo.solvers.exact.bounds.tolls import tolled_bounds, tolls_of
from wflo.solvers.exact.narrowing import bound_by_tolls, narrowed_roots
from wflo.solvers.exact.tree.nodes import OUT, holds


@pytest.mark.parametrize("seed", range(40))
def test_any_tolls_bound_every_layout_by_each_of_its_candidates(seed):
    problem = awkward_case(seed) if seed % 5 else onshore_case(seed, 6, 3)
    run, rng = new_run(problem), np.random.default_rng(seed)
    tables, tuned = run.tables, tolls_of(run.tables)
    wild = tuned._replace(price=rng.exponential(300, len(tuned.price)))
    for chosen, evaluation in list(enumerated(problem).items())[::3]:
        for tolls in tuned, wild:
            given = tolled_bounds(tables, tolls, tables.wakes.gain, len(chosen))
            assert (given[list(chosen)] >= evaluation.score - 1e-9).all()
    bound_by_tolls(run, run.should_stop)
    assert_ceilings_hold(run)


def test_roots_lose_candidates_but_no_good_layout():
    dropped = 0
    for seed in range(len(WAKES)):
        run, best = new_run(onshore_case(seed)), good_layouts(onshore_case(seed))[0]
        run.cutoff[:] = best.score - 1e-6
        nodes = narrowed_roots(run)
        assert holds(nodes, best.chosen).any()
        dropped += (nodes.group == OUT).sum()
    assert dropped


@pytest.mark.parametrize(("limits", "named"), [([30, 80], ["a"]), ([80, 30], ["b"])])
def test_an_infeasible_case_names_the_receptor_that_binds(limits, named):
    problem = onshore_case(0)
    noise = replace(problem.constraints.noise, limit_db=limits, name=("a", "b"))
    result = wflo.solve(problem.with_constraints(noise=noise), threads=1)
    assert result.status == "infeasible"
    assert [name for name in "ab" if f"noise limit at {name}" in result.notes[-1]] == named


def test_receptors_that_only_bind_together_are_both_named():
    """Each dwelling is quiet if the turbines stand at the other's end of a long site."""
    turbine = replace(onshore_case(0).turbines[0], sound_power_db=105)
    x, y = np.repeat([0.0, 6000], 15), np.tile(np.arange(15.0), 2)
    noise = wflo.Noise([-500, 6500], [0, 0], [80, 80], name=("a", "b"))
    problem = replace(
        farm_case(0),
        turbines=[turbine],
        site=wflo.Site(x, y),
        constraints=wflo.Constraints(6, noise=noise),
    )
    two = wflo.evaluate(problem, wflo.Layout([0, 0], [0, 1])).noise[0]["level_db"]
    run = new_run(problem.with_constraints(noise=replace(noise, limit_db=[two + 0.5] * 2)))
    assert not run.infeasible
    bound_by_tolls(run, run.should_stop)
    assert run.infeasible
    assert "the noise limit at a and the noise limit at b" in run.infeasible_because


def test_a_count_that_does_not_fit_says_what_to_try():
    problem = farm_case(0).with_constraints(count=20, min_spacing_m=400)
    assert len(tables_of(problem).candidates) > 20
    reason = wflo.solve(problem, threads=1).notes[-1]
    assert all(key in reason for key in ("min_spacing_m 400", "angle_deg", "anywhere"))
