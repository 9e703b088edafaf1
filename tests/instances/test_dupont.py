import numpy as np
import pytest

import wflo

NAMES = [f"dupont-{field}-{wind}" for field in ("square", "rect") for wind in ("uni", "multi")]


def sized(x_m, y_m, hub_m, radius_m):
    count = len(x_m)
    return wflo.Layout(x_m, y_m, ["medium"] * count, None, [hub_m] * count, [2 * radius_m] * count)


def test_one_turbine_follows_the_papers_power_cost_and_profit():
    h, r = 134.77, 66.35
    figures = wflo.evaluate(wflo.load("dupont-square-uni"), sized([0], [0], h, r))
    power_kw = 0.5 * 1.225 * np.pi * r**2 * (10 * (h / 80) ** 0.15567) ** 3 * 0.5 / 1000
    cost = 2.454e6 - 2.161e5 * r + 1.203e4 * h + 6039 * r**2 + 2455 * r * h - 161.2 * h**2
    income = power_kw * 8760 * 0.4 * 20 * 0.1
    assert figures.power_kw == pytest.approx(power_kw)
    assert round(10 * figures.power_kw / 1000, 1) == 54.0
    assert figures.objective == pytest.approx(income - 0.007 * income - cost)


def test_a_wake_blows_north_and_decays_by_the_height_of_its_source():
    figures = wflo.evaluate(wflo.load("dupont-square-uni"), sized([0, 0], [0, 900], 100, 45))
    deficit = 2 / 3 * (45 / (45 + 0.088 * 100**-0.152 * 900)) ** 2
    first, second = figures.turbine_power_kw
    assert second / first == pytest.approx((1 - deficit) ** 3)


def test_power_is_flat_above_rated_speed_and_nil_below_cut_in():
    power = wflo.load("dupont-rect-multi").turbines[0].curve.power_kw([2.9, 3, 11.5, 20])
    assert power[0] == 0 < power[1]
    assert power[2] == pytest.approx(power[3])


@pytest.mark.parametrize("name", NAMES)
def test_every_type_is_a_size_of_the_papers_and_keeps_five_diameters(name):
    problem = wflo.load(name)
    assert problem.site.area.geometry.area == 16e6
    for turbine in problem.turbines:
        assert problem.constraints.spacing.least_m(turbine.diameter_m) == 5 * turbine.diameter_m
        assert problem.turbines[0].sizing.allows(turbine.hub_height_m, turbine.radius_m)


def test_the_candidates_hold_a_profitable_stagger_of_the_largest_turbines():
    problem, column = wflo.load("dupont-rect-uni"), np.arange(40)
    points = column + 40 * (column % 4)
    layout = wflo.Layout(problem.site.x_m[points], problem.site.y_m[points], ["largest"] * 40)
    figures = wflo.evaluate(problem, layout)
    assert figures.feasible
    assert figures.objective > 90e6


def test_an_exact_method_proves_the_best_profit_over_the_catalogue():
    problem = wflo.load("dupont-square-uni").with_constraints(count=2)
    best = wflo.evaluate(problem, wflo.Layout([0, 4000], [0, 0], ["largest"] * 2))
    result = wflo.solve(problem, threads=1, time_limit=600)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best.objective)
