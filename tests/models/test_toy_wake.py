"""A wake model is one definition and one entry in the list."""

import itertools
import math

import numpy as np
import pytest

import wflo
from wflo.models.wakes import MODELS
from wflo.models.wakes.model import WakeModel, induction, off_axis_m


def roof(x, x_far, y, pair):
    """A triangle across the wind, which widens and fades."""
    share = np.maximum(1 - off_axis_m(y, pair) / (2 * pair.source_m + pair.k * x), 0.0)
    return induction(pair.ct) * share * pair.source_m / (pair.source_m + pair.k * x_far)


def reach(pair):
    return 2 * pair.source_m, math.atan(pair.k)


@pytest.fixture
def problem(monkeypatch):
    def deficit(x, y, pair):
        return roof(x, x, y, pair)

    toy = WakeModel("roof", "A toy", 0.2, deficit, roof, reach, only_scales=lambda wake: True)
    monkeypatch.setitem(MODELS, "roof", toy)
    curve = wflo.Curve.table([3, 8, 13, 25], [0, 700, 2000, 2000], 0.75)
    land = wflo.Area([wflo.Polygon([0, 600, 600, 0], [0, 0, 400, 400])])
    return wflo.Problem(
        [wflo.Turbine("T", 80, 70, curve)],
        wflo.Wind.weibull([0, 90, 180, 270], [0.1, 0.2, 0.3, 0.4], [8] * 4, [2] * 4, step_deg=15),
        wflo.Wake("roof"),
        wflo.Site.grid(land, 200),
        wflo.Constraints(count=4, min_spacing_m=200),
    )


def test_the_evaluator_uses_it(problem):
    west = wflo.Problem(problem.turbines, wflo.Wind([270], [8], [1]), problem.wake)
    power = wflo.evaluate(west, wflo.Layout([0, 200], [0, 60])).turbine_power_kw
    assert power == pytest.approx([700, 140 * (8 * (1 - 0.5 * 0.5 * 0.5) - 3)])


def test_grid_search_free_search_and_a_proof_use_it(problem):
    points = wflo.Layout(problem.site.x_m, problem.site.y_m)
    best = max(
        wflo.evaluate(problem, points.take(picked)).power_kw
        for picked in itertools.combinations(range(len(points)), 4)
    )
    proof = wflo.solve(problem, "bnb")
    assert (proof.status, proof.power_kw) == ("optimal", pytest.approx(best))
    assert wflo.solve(problem, "search", max_evaluations=5000).power_kw == pytest.approx(best)
    free = wflo.solve(problem, "continuous", max_evaluations=20_000)
    assert best * (1 - 1e-6) <= free.power_kw < free.no_wake_power_kw
