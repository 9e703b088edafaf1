import itertools

import numpy as np
import pytest
import shapely

import wflo
from tests.solvers.anywhere.lands import hiding_layout, land_case
from wflo.models.evaluation import evaluate
from wflo.models.rules.spacing import Ellipse, Spacing
from wflo.models.wind import downwind
from wflo.solvers.anywhere.cliques import berths_of, clique
from wflo.solvers.anywhere.cover import Cover
from wflo.solvers.anywhere.model import LandModel
from wflo.solvers.anywhere.packing import room
from wflo.solvers.anywhere.paths import cheapest_rows
from wflo.solvers.anywhere.sight import Sight


def mean_row_cost(cost, z, width, tile, rng, samples=4000):
    """Lay random strips on a layout, and average what their rows cost, by turbine."""
    turns, reach, lanes, _ = cost.shape
    angle = (np.arange(samples) + rng.random(samples)) * 180 / samples
    east, north = (part[:, None] for part in downwind(angle))
    along = -z.real * east - z.imag * north + tile * rng.random((samples, 1))
    across = (z.real * north - z.imag * east) / width + rng.random((samples, 1))
    order = np.lexsort((along, np.floor(across)))
    along, across = (np.take_along_axis(v, order, 1) for v in (along, across))
    gap, lane = np.diff(along // tile).astype(int), (across % 1 * lanes).astype(int)
    follows = (np.diff(np.floor(across)) == 0) & (gap < reach)
    turn = (angle * turns // 180).astype(int)[:, None]
    paid = cost[turn, gap * follows, lane[:, :-1], lane[:, 1:]]
    return np.where(follows, paid, 0).sum(axis=1).mean()


def charged_shares(seed):
    """For some strips and layouts, what the rows cost over what the wakes take."""
    problem, rng = land_case(seed), np.random.default_rng(seed)
    site = wflo.Site([0], [0], area=wflo.Area((wflo.Circle(0, 0, 1500),)), anywhere=True)
    rules = wflo.Constraints(count=(1, 9), min_spacing_m=170)
    wind = problem.wind if not problem.wind.map else land_case(0).wind
    problem = wflo.Problem(problem.turbines, wind, problem.wake, site, rules)
    model = LandModel(problem)
    sight = Sight(model.yields, np.ones(len(model.yields.directions)), 170, 3000, 500)
    for width in (150, 400, 900):
        cost = sight.gap_costs(width, 8, 25, 100, 60)
        for _ in range(3):
            z = hiding_layout(rng, 170)
            kind = rng.integers(len(problem.turbines), size=len(z))
            types = [problem.turbines[k].name for k in kind]
            top = model.yields.over(np.zeros((4, len(z))), kind)[0].sum()
            lost = top - evaluate(problem, wflo.Layout(z.real, z.imag, types)).power_kw
            yield mean_row_cost(cost, z, width, 25, rng) / (lost + 1e-9)


def test_rows_cost_no_more_than_the_wakes_take_but_half_as_much_again_would():
    shares = [share for seed in range(40, 52) for share in charged_shares(seed)]
    assert min(shares) >= 0 and 1 / 1.5 < max(shares) <= 1


@pytest.mark.parametrize("seed", range(6))
def test_the_cheapest_rows_are_those_of_enumeration(seed):
    rng = np.random.default_rng(seed)
    x, y, price = rng.integers(0, 5, 4), rng.integers(0, 3, 4), rng.uniform(0, 1, 4)
    lanes, cost = rng.uniform(-2, -1, 2), rng.uniform(0, 2, (3, 2, 2)).astype(np.float32)
    total = 0.0
    for strip in range(y.max() + 3):
        spots = [
            (x[c], u, price[c]) for c in range(4) for u in (0, 1) if 1 <= strip + u - y[c] <= 2
        ]
        columns = [[s for s in spots if s[0] == at] for at in range(5)]
        choices = [[(), *zip(c), *itertools.product(c, repeat=2)] for c in columns]
        rows = (sum(parts, ()) for parts in itertools.product(*choices))
        total += min(
            sum(paid + lanes[u] for _, u, paid in row)
            + sum(
                cost[b[0] - a[0], a[1], b[1]] for a, b in itertools.pairwise(row) if b[0] - a[0] < 3
            )
            for row in rows
        )
    assert cheapest_rows(np.array([x, x, y, y]), price, lanes, cost, 2)[0] == pytest.approx(
        total, 1e-5
    )


def test_spans_hold_every_position_in_every_direction_of_a_turn():
    rng, origin = np.random.default_rng(0), np.array([5e5, 6e6])
    spots = origin + rng.uniform(0, 3000, (30, 2))
    spans = Cover(shapely.points(spots), np.zeros(30, int)).spans(5, 2.0, 3.0)
    spots -= (spots.min(axis=0) + spots.max(axis=0)) / 2
    for turn, span in enumerate(spans):
        east, north = downwind(np.linspace(36 * turn, 36 * turn + 36, 200))
        for axis, tile, (low, high) in (
            ([-east, -north], 2, span[:2]),
            ([north, -east], 3, span[2:]),
        ):
            metres = spots @ np.array(axis)
            # One shift must put every spot within its tiles.
            assert (tile * low - metres.min(1)).max() <= (tile * (high + 1) - metres.max(1)).min()


@pytest.mark.parametrize("seed", range(4))
def test_no_two_turbines_can_stand_in_a_clique(seed):
    rng = np.random.default_rng(seed)
    spacing = Spacing(150, 1.6, Ellipse(along_d=4, across_d=1.2, direction_deg=50 * seed))
    low, diameter = rng.uniform(0, 500, (2, 400)), rng.choice([80.0, 110.0], 400)
    boxes = np.vstack([low, low + rng.uniform(0, 30, (2, 400))])
    members = clique(berths_of(spacing, boxes, diameter), np.argsort(np.hypot(*(low - 250))))
    assert len(members) > 10
    x, y = (boxes[sides][:, members].ravel() for sides in ([0, 0, 2, 2], [1, 3, 1, 3]))
    diameter = np.tile(diameter[members], 4)
    larger = np.maximum(diameter, diameter[:, None])
    assert spacing.conflicts(x - x[:, None], y - y[:, None], larger).all()


def test_room_allows_the_tightest_packings():
    triangle = shapely.Polygon([(0, 0), (300, 0), (150, 150 * np.sqrt(3))])
    shapes = np.array([triangle, shapely.LineString([(0, 0), (400, 0)]), shapely.box(0, 0, 70, 70)])
    assert room(shapes, 100).tolist() == [10, 5, 1]
