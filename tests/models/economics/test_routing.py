import sys
from collections import Counter

import numpy as np
import pytest
import shapely

import wflo
from tests.priced import cheapest_network, random_cables
from wflo.models.economics import routing
from wflo.models.economics.floor import least_network_cost
from wflo.models.economics.prices import Cables

EXCLUSIONS = (
    wflo.Circle(1000, 1000, 500),
    wflo.Polygon([1500, 2500, 2500, 1500], [2000, 2000, 2500, 2500]),
    wflo.Polygon([2200, 2300, 2300, 2200], [-900, -900, 1300, 1300]),
)


def farm(seed):
    """Random points, a grid that touches the exclusions, or one row; from one turbine up."""
    rng = np.random.default_rng(seed)
    grid = 500.0 * np.reshape(np.meshgrid(range(7), range(7)), (2, -1)).T
    row = np.column_stack([400.0 * np.arange(30), np.zeros(30)])
    points, exclusions = (
        [rng.uniform(0, 3000, (60, 2)), grid, row][seed % 3],
        EXCLUSIONS * (seed % 2),
    )
    for shape in exclusions:
        points = points[shape.depth_m(*points.T) <= 1e-6]
    points, count = rng.permutation(points), [1, 2, 5, 9, 20][seed % 5]
    cables = Cables(*points[count : count + rng.integers(1, 3)].T, [2, 4], [300, 400])
    return cables, exclusions, *points[:count].T


@pytest.mark.parametrize("seed", range(30))
def test_networks_carry_every_turbine_within_capacity_and_clear_of_all_else(seed):
    cables, exclusions, x, y = farm(seed)
    network, outflow = routing.route(cables, exclusions, x, y), Counter()
    for row in network.rows():
        outflow.update({tuple(row["from_m"]): row["turbines"]})
        outflow.subtract({tuple(row["to_m"]): row["turbines"]})
        assert row["cost_per_m"] == {1: 300, 2: 300, 3: 400, 4: 400}[row["turbines"]]
    assert +outflow == Counter(zip(x, y, strict=True))
    assert set(-outflow) <= set(zip(cables.x_m, cables.y_m, strict=True))
    for turbine, load in enumerate(network.load):
        assert load == 1 + network.load[network.parent == turbine].sum()
    for station, spot in enumerate(zip(cables.x_m, cables.y_m, strict=True)):
        assert network.load[network.parent == -1 - station].sum() == -outflow[spot]
    lines = shapely.linestrings(np.stack([network.from_m, network.to_m], axis=1))
    # Cables that share a bend at an exclusion may overlap there by centimetres.
    inner = shapely.line_interpolate_point(lines[:, None], [0.5, -0.5])
    middles = shapely.linestrings(shapely.get_coordinates(inner).reshape(-1, 2, 2))
    assert not shapely.crosses(middles[:, None], middles).any()
    for shape in exclusions:
        assert not shapely.intersects(shape.geometry.buffer(-1e-3), lines).any()


def test_a_layout_gets_the_same_network_again_in_any_order():
    cables, exclusions, x, y = farm(9)
    first = routing.route(cables, exclusions, x, y)
    routing._cached.cache_clear()
    again = routing.route(cables, exclusions, x[::-1], y[::-1])
    assert again.rows() == first.rows()
    assert (again.load[::-1] == first.load).all()


def test_an_exclusion_around_the_substation_is_no_obstacle():
    cables, keep_out = Cables([0], [0], [3], [10]), (wflo.Circle(0, 0, 500),)
    assert routing.route(cables, keep_out, np.array([600.0]), np.array([800.0])).cost == 10_000


def test_no_turbines_need_no_cables():
    assert routing.route(Cables([0], [0], [3], [10]), (), np.empty(0), np.empty(0)).cost == 0


@pytest.mark.parametrize("seed", range(40))
def test_no_network_costs_less_than_the_floor(seed):
    rng = np.random.default_rng(seed)
    cables, (x, y) = random_cables(rng), rng.uniform(0, 500, (2, 1 + seed % 5))
    cheapest = cheapest_network(cables, x, y)
    assert 0.5 * cheapest < least_network_cost(cables, x, y) <= cheapest * (1 + 1e-12)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "optiwindnet.mesh", None)
    with pytest.raises(wflo.InputError, match=r"wflo\[cables\]"):
        routing.router.__wrapped__()
