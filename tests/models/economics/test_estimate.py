from dataclasses import replace

import numpy as np
import pytest

from tests.priced import priced_case
from wflo.models.economics.estimate import links_kw, spot_kw, terrain_of
from wflo.models.economics.prices import Cables
from wflo.models.economics.routing import route


def charge_and_slopes(terrain, x, y):
    charge, gx, gy = np.array([spot_kw(terrain, *spot) for spot in zip(x, y, strict=True)]).T.copy()
    return charge.sum() + links_kw(terrain, x, y, gx, gy, np.empty(3 * len(x))), np.append(gx, gy)


@pytest.mark.parametrize("seed", range(8))
def test_the_estimate_is_within_a_tenth_of_the_routed_cost(seed):
    rng, problem = np.random.default_rng(seed), priced_case(1).with_constraints(count=40)
    types = [([3, 5, 7], [369, 429, 737]), ([4, 8, 12], [200, 300, 450]), ([2], [9]), ([6], [9])]
    cables = Cables(*rng.uniform(0, 9000, (2, 1 + seed // 6)), *types[seed % 4])
    problem = replace(problem, economics=replace(problem.economics, cables=cables, foundation=None))
    x, y = 1200 * (np.array(divmod(rng.permutation(64)[:40], 8)) + 0.6 * rng.random((2, 40)))
    estimate = charge_and_slopes(terrain_of(problem), x, y)[0] / problem.goal.charge_per_cost
    assert estimate == pytest.approx(route(cables, (), x, y).cost, rel=0.1)


@pytest.mark.parametrize("seed", range(4))
def test_slopes_are_those_of_the_estimate(seed):
    terrain = terrain_of(priced_case(seed))
    spots = np.random.default_rng(seed).uniform(130, 230, 12)
    charge, slopes = charge_and_slopes(terrain, *spots.reshape(2, -1))
    moved = [charge_and_slopes(terrain, *(spots + h).reshape(2, -1))[0] for h in 1e-5 * np.eye(12)]
    assert (np.array(moved) - charge) / 1e-5 == pytest.approx(slopes, abs=1e-4)


def test_foundations_are_charged_as_the_score_charges_them():
    problem = priced_case(0, cables=False)
    (x, y), terrain = (problem.site.x_m, problem.site.y_m), terrain_of(problem)
    felt, charged = (
        [spot_kw(terrain, *spot)[0] for spot in zip(x, y, strict=True)],
        problem.goal.place_kw(x, y),
    )
    assert felt == pytest.approx(charged, abs=0.02 * np.ptp(charged))
