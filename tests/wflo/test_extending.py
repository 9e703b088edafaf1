"""Adding turbines to a farm that stands, beside a neighbour's."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import wflo
from tests.solvers.free.sites import box

BUILT = wflo.Layout([600, 600], [0, 400])
NEIGHBOURS = wflo.Layout([-100, 900], [200, 200])


def case(built=BUILT, neighbours=NEIGHBOURS):
    area = wflo.Area((box(0, 0, 600, 400),))
    return wflo.Problem(
        wflo.Turbine("T", 80, 80, wflo.Curve.cubic(1.0, 0.8), cost=10),
        wflo.Wind([270, 240], [10, 9], [0.7, 0.3]),
        wflo.Wake("jensen", 0.075, rotor="overlap"),
        wflo.Site.grid(area, 200, built=built, neighbours=neighbours),
        wflo.Constraints(count=2, min_spacing_m=200, budget=20),
    )


def own_power_kw(new):
    """One's own share of a plain farm that holds every turbine."""
    groups = (new, BUILT, NEIGHBOURS)
    everything = wflo.Layout(*(np.hstack([getattr(g, v) for g in groups]) for v in ("x_m", "y_m")))
    return wflo.evaluate(case(None, None), everything).turbine_power_kw[: -len(NEIGHBOURS)].sum()


def clearance_m(new):
    return min(new.distances_m(g.x_m, g.y_m).min() for g in (BUILT, NEIGHBOURS))


def test_all_cast_wakes_but_only_ones_own_count():
    new = wflo.Layout([200, 200], [0, 200])
    figures = wflo.evaluate(case(), new)
    assert figures.feasible
    assert len(figures.turbine_power_kw) == 4
    assert figures.objective == pytest.approx(own_power_kw(new))
    assert figures.power_kw < wflo.evaluate(case(neighbours=None), new).power_kw


def test_profit_pays_for_new_turbines_only():
    problem, new = case().with_objective("profit"), wflo.Layout([200, 200], [0, 200])
    income = own_power_kw(new) * problem.objective.value_per_kw
    assert income - wflo.evaluate(problem, new).objective == pytest.approx(20, abs=1e-3)


def test_standing_turbines_keep_new_ones_at_a_distance():
    found = wflo.evaluate(case(), wflo.Layout([0, 500], [200, 0])).violations
    assert ["built" in found[0], "neighbouring" in found[1]] == [True, True]


def test_a_neighbours_loss_is_no_concern():
    new = wflo.Layout([200, 200], [0, 200])
    downwind = case(None, wflo.Layout([900], [200]))
    alone = replace(downwind, site=replace(downwind.site, neighbours=None))
    assert wflo.evaluate(downwind, new).objective == wflo.evaluate(alone, new).objective


def test_the_exact_extension_agrees_with_enumeration():
    problem = case()
    points = wflo.Layout(problem.site.x_m, problem.site.y_m)
    pairs = map(points.take, itertools.combinations(range(len(points)), 2))
    best = max(own_power_kw(pair) for pair in pairs if clearance_m(pair) >= 200)
    result = wflo.solve(problem, threads=1, time_limit=600)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best)
    assert [bool(row.get("built")) for row in result.turbines] == [False, False, True, True]


def test_pattern_search_extends_a_farm():
    result = wflo.solve(case(), "eps", max_evaluations=2000, time_limit=600)
    assert len(result.layout) == 2
    assert clearance_m(result.layout) >= 200 - 1e-6
    assert result.objective == pytest.approx(own_power_kw(result.layout))
