"""What every method that leaves the grid must keep to."""

import contextlib

import numpy as np
import pytest

from tests.solvers.free.sites import featured_case, free_case
from wflo.models.violations import violations
from wflo.solvers.methods import METHODS
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.run import Run, Stopped

FREE = [name for name, method in METHODS.items() if method.module.startswith("free.")]


def finished(problem, name, **options):
    """A run that records every layout offered, since the run itself drops infeasible ones."""
    run = Run(problem, Options(time_limit=600, **{"threads": 1, **options}))
    offered, offer = [], run.offer_layout
    run.offer_layout = lambda layout: offered.append(layout) or offer(layout)
    with contextlib.suppress(Stopped):
        METHODS[name].load()(run)
    return run, offered


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("case", [free_case, featured_case])
@pytest.mark.parametrize("name", FREE)
def test_no_layout_breaks_a_rule(name, case, seed):
    problem = case(seed)
    run, offered = finished(problem, name, seed=seed, max_evaluations=400)
    assert run.best is not None
    assert not any(violations(problem, layout) for layout in offered)
    assert 0 < run.evaluations <= 400


@pytest.mark.parametrize("case", [1, 2, 5])
@pytest.mark.parametrize("name", FREE)
def test_one_seed_and_budget_give_one_layout(name, case):
    first, again, other = (
        finished(free_case(case), name, seed=seed, threads=threads, max_evaluations=600)[0]
        for seed, threads in ((3, 1), (3, 3), (4, 1))
    )
    assert np.array_equal(first.best.layout.x_m, again.best.layout.x_m)
    assert np.array_equal(first.best.layout.y_m, again.best.layout.y_m)
    assert first.best.layout.type == again.best.layout.type
    assert first.evaluations == again.evaluations
    assert not np.array_equal(first.best.layout.x_m, other.best.layout.x_m)
