from collections import Counter

import numpy as np
import pytest

import wflo
from wflo.instances.builtin import instances


@pytest.mark.parametrize("wind", ["uni", "four", "rose"])
@pytest.mark.parametrize("owners", [4, 5, 6])
def test_chen_has_nine_owners_of_sixteen_cells(wind, owners):
    problem = instances()[f"chen-{wind}-{owners}"].build()
    assert Counter(problem.site.owner) == dict.fromkeys("123456789", 16)
    assert problem.constraints.max_owners == owners


@pytest.mark.parametrize(
    ("name", "one", "six"), [("kusiak-1", 14045.737, 75918.318), ("kusiak-2", 7315.378, 37765.992)]
)
def test_kusiak_gives_the_values_of_windflo(name, one, six):
    problem = instances()[name].build()
    layouts = wflo.Layout([0], [0]), wflo.Layout([0, 308, 616] * 2, [0] * 3 + [308] * 3)
    found = [15 * wflo.evaluate(problem, layout).power_kw for layout in layouts]
    assert found == pytest.approx([one, six], abs=5e-4)


def test_the_kusiak_curve_is_the_mean_over_speed_bins():
    scale, edges = np.linspace(0.01, 13, 777), np.arange(3.5, 14.1, 0.5)
    below = 1 - np.exp(-((edges / scale[:, None]) ** 2))
    mean = np.diff(below) @ (140.86 * (edges[1:] - 0.25) - 500) + 1500 * (1 - below[:, -1])
    curve = instances()["kusiak-1"].build().turbines[0].curve
    assert curve.power_kw(scale) == pytest.approx(mean, abs=1e-4)
