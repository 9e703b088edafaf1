import numpy as np
import pytest
import shapely

from wflo import InputError
from wflo.models.economics.depth import Depth
from wflo.models.economics.prices import Foundation


def soundings(seed):
    """A grid, if the seed is even, or scattered points, far from the origin."""
    rng = np.random.default_rng(seed)
    grid = np.reshape(np.meshgrid(*[np.linspace(0, 1000, 6)] * 2), (2, -1))
    x, y = rng.uniform(0, 1000, (2, 30)) if seed % 2 else grid
    return rng, Depth(x + 5e5, y + 6e6, rng.uniform(10, 40, len(x)))


@pytest.mark.parametrize("seed", range(2))
def test_a_plane_is_interpolated_exactly(seed):
    rng, depth = soundings(seed)
    plane = Depth(depth.x_m, depth.y_m, (depth.x_m - 5e5) / 50 - (depth.y_m - 6e6) / 80)
    x, y = rng.uniform(400, 600, (2, 50))
    assert plane.at(x + 5e5, y + 6e6) == pytest.approx(x / 50 - y / 80, abs=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_ranges_enclose_depth_and_cost_and_shrink_with_the_box(seed):
    rng, depth = soundings(seed)
    table = Foundation([10, 18, 25, 33], rng.uniform(1, 5, 4))
    (west, south), size = rng.uniform(-50, 950, (2, 60)), rng.choice([1, 80, 500], 60)
    west, south, known = west + 5e5, south + 6e6, depth.shape()
    low, high = depth.range_m(west, south, west + size, south + size)
    least, most = table.range(low, high)
    for u, v in [(0, 0), (1, 1), (0, 1), *rng.random((40, 2))]:
        x, y = west + u * size, south + v * size
        inside, found = shapely.contains_xy(known, x, y), depth.at(x, y)
        assert ((low - 1e-9 <= found) & (found <= high + 1e-9))[inside].all()
        assert ((least - 1e-9 <= table.at(found)) & (table.at(found) <= most + 1e-9))[inside].all()
    assert np.median((high - low)[size == 1]) < 0.3


@pytest.mark.parametrize("seed", range(4))
def test_the_shape_of_a_range_holds_exactly_its_depths(seed):
    rng, depth = soundings(seed)
    x, y = rng.uniform(-50, 1050, (2, 2000)) + np.array([[5e5], [6e6]])
    wanted = shapely.contains_xy(depth.shape(), x, y) & (abs(depth.at(x, y) - 25) <= 5)
    assert wanted.any()
    assert (shapely.contains_xy(depth.shape(20, 30), x, y) == wanted).all()


def test_a_gap_in_a_grid_is_a_gap_in_the_data():
    _, depth = soundings(0)
    kept = np.arange(36) != 14
    holed = Depth(depth.x_m[kept], depth.y_m[kept], depth.depth_m[kept])
    assert holed.shape().area == pytest.approx(1000**2 - 400**2)


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        ([0, 1, 2, 3], [0, 2, 4, 6], "not on one line"),
        ([0, 0, 1, 0], [0, 1, 0, 1], "two different"),
    ],
)
def test_soundings_that_give_no_surface_are_refused(x, y, message):
    with pytest.raises(InputError, match=message):
        Depth(x, y, [1, 2, 3, 4])
