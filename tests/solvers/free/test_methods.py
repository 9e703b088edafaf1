"""What every method that leaves the grid must keep to."""

import contextlib
from dataclasses import replace

import numpy as np
import pytest

import wflo
from tests.solvers.free.sites import box, featured_case, free_case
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
@pytest.mark.parametrize(("case", "most"), [(free_case, 400), (featured_case, 130)])
@pytest.mark.parametrize("name", FREE)
def test_no_layout_breaks_a_rule(name, case, most, seed):
    problem = case(seed)
    run, offered = finished(problem, name, seed=seed, max_evaluations=most)
    assert run.best is not None
    assert not any(violations(problem, layout) for layout in offered)
    assert 0 < run.evaluations <= most


@pytest.mark.parametrize("name", FREE)
def test_a_mode_is_chosen_for_each_place(name):
    """Both turbines must stand on their own plots, and one of these is near the dwelling."""
    loud = wflo.Turbine("loud", 80, 70, wflo.Curve.cubic(1.0, 0.8), sound_power_db=[105])
    quiet = replace(loud, name="quiet", curve=loud.curve.scaled(0.9), sound_power_db=[95])
    plots = box(0, 0, 100, 100), box(1500, 0, 1600, 100)
    rules = wflo.Constraints(2, 300, noise=wflo.Noise([-200], [50], [40]))
    site, wind = wflo.Site.grid(wflo.Area(plots), 50), wflo.Wind([0], [9], [1])
    problem = wflo.Problem((loud, quiet), wind, wflo.Wake("jensen"), site, rules)
    layout = finished(problem, name, max_evaluations=30_000 if name == "continuous" else 1000)[
        0
    ].best.layout
    assert [layout.type[i] for i in layout.x_m.argsort()] == ["quiet", "loud"]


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
