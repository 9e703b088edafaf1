import json

import numpy as np
import pytest
import shapely

import wflo
from wflo.models.serial import problem_from_data, problem_hash, problem_to_data

TURBINE = wflo.Turbine("T", 80, 70, wflo.Curve.table([3, 8, 13, 25], [0, 700, 2000, 2000], 0.8))


def wind_map(heights=(), hole=False):
    """Scale rises by 1 m/s with each step east, by 0.5 north and by 2 with each height."""
    h, j, i, _ = np.indices((max(len(heights), 1), 3, 3, 2))
    probability = np.where(hole & (i == 2) & (j == 2), 0, [0.3, 0.7])
    axis = [0, 500, 1000]
    scale = 6.0 + i + j / 2 + 2 * h
    return wflo.WindMap(axis, axis, [90, 270], probability, scale, 2 + 0 * scale, heights)


def lone_kw(wind, x=0, y=0):
    problem = wflo.Problem([TURBINE], wind, wflo.Wake("jensen"))
    return wflo.evaluate(problem, wflo.Layout([x], [y])).power_kw


@pytest.mark.parametrize(("heights", "scale"), [((), 7.75), ((70,), 7.75), ((35, 140), 8.75)])
def test_a_turbine_sees_the_sectors_at_its_position_and_height(heights, scale):
    uniform = wflo.Wind.weibull([90, 270], [0.3, 0.7], [scale] * 2, [2] * 2)
    mapped = wflo.Wind.mapped(wind_map(heights))
    assert lone_kw(mapped, 750, 250) == pytest.approx(lone_kw(uniform), rel=1e-9)
    assert lone_kw(mapped.split(1), 750, 250) == pytest.approx(lone_kw(uniform), rel=1e-9)


def test_land_without_data_is_not_allowed():
    area = wflo.Area([wflo.Polygon([-200, 1000, 1000, -200], [0, 0, 1000, 1000])])
    wind = wflo.Wind.mapped(wind_map(hole=True))
    problem = wflo.Problem([TURBINE], wind, wflo.Wake("jensen"), wflo.Site.grid(area, 200))
    assert shapely.area(problem.land.geometry) == pytest.approx(750_000)
    x, y = np.array([[-1, 0, 500, 501, 1000], [0, 0, 900, 900, 500]], float)
    assert problem.allows(x, y).tolist() == wind.map.covers(x, y).tolist() == [0, 1, 1, 0, 1]
    assert "100 m from it" in wflo.evaluate(problem, wflo.Layout([600], [900])).violations[0]


def test_a_hub_beyond_the_map_s_heights_is_refused():
    with pytest.raises(wflo.InputError, match="70 m is outside the wind map's heights, 80 to 120"):
        lone_kw(wflo.Wind.mapped(wind_map((80, 120))))


def test_a_map_survives_json():
    problem = wflo.Problem([TURBINE], wflo.Wind.mapped(wind_map((50, 90))), wflo.Wake("park2"))
    again = problem_from_data(json.loads(json.dumps(problem_to_data(problem))))
    assert problem_hash(again) == problem_hash(problem)
    assert lone_kw(again.wind, 123, 456) == lone_kw(problem.wind, 123, 456)


def test_smooth_sectors_are_interpolated_round_the_circle():
    smooth = wflo.Wind.weibull([0, 180], [0.25, 0.75], [6, 10], [2, 3], step_deg=90, smooth=True)
    by_hand = wflo.Wind.weibull(
        [0, 90, 180, 270], [0.125, 0.25, 0.375, 0.25], [6, 8, 10, 8], [2, 2.5, 3, 2.5], step_deg=90
    )
    assert smooth.direction_deg.tolist() == by_hand.direction_deg.tolist()
    assert smooth.probability == pytest.approx(by_hand.probability)


def test_turbulence_is_needed_and_is_a_fraction():
    with pytest.raises(wflo.InputError, match=r"turbopark needs wind\.turbulence_intensity"):
        wflo.Problem([TURBINE], wflo.Wind([0], [8], [1]), wflo.Wake("turbopark"))
    with pytest.raises(wflo.InputError, match=r"write 7 % as 0\.07"):
        wflo.Wind([0], [8], [1], turbulence_intensity=7)
