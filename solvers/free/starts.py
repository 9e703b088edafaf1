"""Seeded feasible starts, and the choice of a count."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import shapely

from wflo.models.area import Area
from wflo.models.checks import Floats, Ints
from wflo.models.jit import kernel
from wflo.models.layout import EMPTY
from wflo.models.problem import Problem
from wflo.solvers.free.farm import Farm, farm_of, try_move, undo
from wflo.solvers.free.land import Land, ground_at, on_land, onto_land
from wflo.solvers.free.physics import Physics
from wflo.solvers.free.placement import (
    VACANT,
    Placement,
    placement_of,
    put,
    spot_at,
    vacated,
)
from wflo.solvers.free.rules import (
    ANY_KIND,
    Rules,
    allows,
    charge_kw,
    fits,
    is_feasible,
    standard,
    total_charge_kw,
    totals,
)

MOST_TURBINES = 1000
"""The most turbines that are tried when the case sets no limit."""

_ATTEMPTS = 60
PACKINGS = (3, 7, 10, 16, 22, 28)
"""Attempts that sweep the site's own points, or a lattice at the least spacing."""

_PATIENCE = 20


def area_of(problem: Problem) -> Area:
    """The area of a problem that has passed `rules_of`."""
    area = problem.require_site().area
    assert area is not None
    return area


def random_points(problem: Problem, land: Land, rng: np.random.Generator, count: int) -> Floats:
    """Rows of (x, y), uniform over the allowed land, however thin. Empty if it has no area."""
    pieces = shapely.get_parts(shapely.constrained_delaunay_triangles(area_of(problem).geometry))
    if not len(pieces):
        return np.empty((0, 2))
    corners, size = shapely.get_coordinates(pieces).reshape(-1, 4, 2)[:, :3], shapely.area(pieces)
    picked = corners[rng.choice(len(size), count, p=size / size.sum())]
    points = (rng.dirichlet(np.ones(3), count)[:, :, None] * picked).sum(axis=1)
    return points[_settle(land, points)]


def edge_points(problem: Problem, land: Land, step_m: float) -> Floats:
    """Rows of (x, y) along the edges of the allowed land, about `step_m` apart."""
    found = [np.empty(0, complex)]
    for ring in shapely.get_rings(shapely.get_parts(area_of(problem).geometry)):
        corners = shapely.get_coordinates(ring) @ [1, 1j]
        along = np.concatenate([[0], np.abs(np.diff(corners)).cumsum()])
        found.append(np.interp(np.arange(0, along[-1], step_m), along, corners))
    points = np.concatenate(found).view(float).reshape(-1, 2)
    return points[_settle(land, points)]


def most_turbines(problem: Problem) -> int:
    """The greatest count worth a slot: the case's limit, or what the land can hold."""
    low, high = problem.constraints.count_range
    spacing, shape = problem.constraints.min_spacing_m, area_of(problem).geometry
    room = high or len(problem.require_site().x_m)
    if spacing > 0:
        # Discs of half the spacing do not overlap, and lie in the land widened by as much.
        room = int(shape.buffer(spacing / 2).area / (math.pi * spacing**2 / 4)) + 1
    return max(low, min(room, high or MOST_TURBINES))


def random_start(
    problem: Problem,
    rules: Rules,
    rng: np.random.Generator,
    count: int,
    should_stop: Callable[[], bool] = lambda: False,
    *,
    least: int | None = None,
    attempts: Sequence[int] = range(_ATTEMPTS),
) -> Placement | None:
    """A feasible placement with `count` slots, all filled (or at least `least`), or None.

    Positions and types are uniformly random where that succeeds. Tight cases fall back on cheap
    land first, one owner after another, and close packing. None proves nothing.
    """
    for attempt in attempts:
        points = _ordered_points(problem, rules, rng, count, attempt)
        kinds = rng.integers(len(rules.kinds), size=len(points))
        prices = np.array([turbine.cost for turbine in problem.turbines])
        if attempt % 2 and rules.budget < np.inf:
            kinds[:] = prices.argmin()
        placed = placement_of(problem, EMPTY, count)
        forced = rules.forced[:, 2].astype(np.int64)
        free = forced == ANY_KIND
        forced[free] = kinds[0] if len(kinds) else 0
        points = np.vstack([rules.forced[forced >= 0, :2], points])
        kinds = np.concatenate([forced[forced >= 0], kinds])
        wanted = count if least is None else least
        filled = _fill(rules, placed, points, kinds, wanted, float(prices.min()))
        if filled >= wanted and is_feasible(rules, placed):
            return placed
        if should_stop():
            break
    return None


def _ordered_points(
    problem: Problem, rules: Rules, rng: np.random.Generator, count: int, attempt: int
) -> Floats:
    """Positions in the order in which one attempt tries them."""
    site, land = problem.require_site(), rules.land
    points = random_points(problem, land, rng, 2000 + 60 * count)
    if attempt < 2:
        return points
    own = np.column_stack([site.x_m, site.y_m])
    if attempt % 3 == 0:
        points = own
    elif attempt % 3 == 1 and rules.spacing > 0:
        points = _close_packing(problem, rules, rng, attempt % 2 == 1)
    else:
        step = area_of(problem).geometry.length / (500 + 20 * count)
        points = np.vstack([points, own, edge_points(problem, land, step or 1.0)])
    angle = rng.uniform(0, 2 * math.pi) if attempt > 6 else 1e-4
    keys = [points @ [math.sin(angle), math.cos(angle)]]
    if attempt % 5 == 4:
        keys = [rng.random(len(points))]
    cost, owner = _grounds(land, points).T
    if len(rules.owners) and attempt % 4 < 3:
        keys.append(rng.random(len(rules.owners) + 1)[owner.astype(int)])
    if rules.budget < np.inf and attempt % 4 > 0:
        keys.append(cost)
    return points[np.lexsort(keys)]


def _close_packing(problem: Problem, rules: Rules, rng: np.random.Generator, turn: bool) -> Floats:
    """The allowed points of a lattice at the least spacing: along an edge, or if `turn`, not."""
    corners = shapely.get_coordinates(area_of(problem).geometry) @ [1, 1j]
    if not len(corners):
        return np.empty((0, 2))
    first = rng.integers(len(corners) - 1)
    angle = rng.uniform(0, math.pi) if turn else np.angle(corners[first + 1] - corners[first])
    span = np.abs(corners - corners[first]).max()
    step = max(rules.spacing, span / 150)
    index = np.arange(-int(1.2 * span / step) - 1, int(1.2 * span / step) + 2)
    lattice = (index[:, None] + index * np.exp(1j * math.pi / rng.choice([2, 3]))).ravel()
    lattice = corners[first] + step * np.exp(1j * angle) * lattice
    keep = area_of(problem).contains(lattice.real, lattice.imag)
    return np.column_stack([lattice.real, lattice.imag])[keep]


def counted_start(
    problem: Problem,
    physics: Physics,
    rules: Rules,
    rng: np.random.Generator,
    should_stop: Callable[[], bool] = lambda: False,
    attempts: Sequence[int] = range(_ATTEMPTS),
) -> Placement | None:
    """A feasible start with no vacant slot, at a good count if the case gives a range, or None.

    With a range, the land is filled at random and the turbine that adds least is taken away, again
    and again; the count with the best objective on the way is kept.
    """
    low, objective = max(rules.count_min, 1), problem.objective
    most = most_turbines(problem)
    placed = random_start(problem, rules, rng, most, should_stop, least=low, attempts=attempts)
    if placed is None or rules.count_min == rules.count_max:
        return placed
    farm, best, best_value = farm_of(physics, placed), placed.clone(), -math.inf
    while True:
        count, score = len(placed.filled), farm.power.sum() - total_charge_kw(rules, placed)
        value = objective.sign * objective.value(score, count + len(problem.built))
        if value >= best_value:
            best, best_value = placed.clone(), value
        past = count <= max(low, len(best.filled) - _PATIENCE)
        if past or should_stop() or not _drop_weakest(physics, rules, farm):
            break
    return best.arranged(best.filled)


@kernel
def _drop_weakest(physics: Physics, rules: Rules, farm: Farm) -> bool:
    """Remove the turbine whose loss costs least, of those that may go. False if none may."""
    placed, weakest, best = farm.placed, farm.placed.slots, -np.inf
    for i in range(placed.slots):
        spot = spot_at(placed, i)
        # Its own score overstates what a turbine adds, but in a large farm it ranks well enough.
        if spot.kind != VACANT:
            gain = charge_kw(rules, spot) - farm.power[i]
            if placed.slots <= 200:
                gain = charge_kw(rules, spot) + try_move(physics, farm, i, vacated(spot))
                undo(physics, farm)
            if gain > best and allows(rules, placed, i, vacated(spot)):
                weakest, best = i, gain
    if weakest < placed.slots:
        try_move(physics, farm, weakest, vacated(spot_at(placed, weakest)))
    return weakest < placed.slots


@kernel
def _fill(
    rules: Rules, placed: Placement, points: Floats, kinds: Ints, wanted: int, price: float
) -> int:
    """Fill the slots from the points in order, and return the count.

    The first pass takes only what zones and forced spots lack. Money is held back to buy the rest
    of the `wanted` turbines at `price`.
    """
    _, lacking, count, _ = totals(rules, placed)
    for needed_only in (True, False):
        for row in range(len(points)):
            if count == placed.slots or (needed_only and not lacking):
                break
            spot = standard(rules, kinds[row], points[row, 0], points[row, 1])
            if fits(rules, placed, count, spot):
                put(placed, count, spot)
                broken, still, _, spent = totals(rules, placed)
                short = spent + price * max(wanted - count - 1, 0) > rules.budget
                if broken or short or (needed_only and still == lacking):
                    placed.kind[count] = VACANT
                else:
                    count, lacking = count + 1, still
    return count


@kernel
def _settle(land: Land, points: Floats) -> np.ndarray:
    """Nudge points that are just off the land onto it, and say which are on it then."""
    allowed = np.zeros(len(points), np.bool_)
    for row in range(len(points)):
        points[row, 0], points[row, 1] = onto_land(land, points[row, 0], points[row, 1])
        allowed[row] = on_land(land, points[row, 0], points[row, 1])
    return allowed


@kernel
def _grounds(land: Land, points: Floats) -> Floats:
    grounds = np.zeros((len(points), 2))
    for row in range(len(points)):
        grounds[row, 0], grounds[row, 1] = ground_at(land, points[row, 0], points[row, 1])
    return grounds
