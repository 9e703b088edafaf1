"""Seeded feasible starts, and the choice of a count."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import kernel
from wflo.models.layout import EMPTY, Layout
from wflo.models.problem import Problem
from wflo.solvers.free.budget import seed_from
from wflo.solvers.free.checks import allows, fits, is_feasible, totals
from wflo.solvers.free.descent import Effort
from wflo.solvers.free.farm import FreeFarm, farm_of, try_move, try_scored, undo
from wflo.solvers.free.land import LandShapes, area_of, ground_at
from wflo.solvers.free.landscape import Climb, Landscape
from wflo.solvers.free.physics import Physics
from wflo.solvers.free.placement import VACANT, Placement, placement_of, put, spot_at, vacated
from wflo.solvers.free.points import close_packing, edge_points, random_points
from wflo.solvers.free.rules import ANY_KIND, RuleSet, charge_kw, standard, total_charge_kw

MOST_TURBINES = 1000
"""The most turbines that are tried when the case sets no limit."""

_ATTEMPTS = 60
PACKINGS = (3, 7, 10, 16, 22, 28)
"""Attempts that sweep the site's own points, or a lattice at the least spacing."""

_PATIENCE = 20
_PRESSINGS, _PRESSING_S, _MOST_PRESSED = 20, 0.05, 200
_STIFF = Effort(300.0, 1e-2, 300)


def most_turbines(problem: Problem) -> int:
    """The greatest count worth a slot: the case's limit, or what the land can hold."""
    low, high = problem.constraints.count_range
    radius = min(
        min(t.radius_m, *(t.sizing.radius_m if t.sizing else [math.inf])) for t in problem.turbines
    )
    spacing, shape = problem.constraints.spacing.least_m(2 * radius), area_of(problem).geometry
    room = high or len(problem.require_site().x_m)
    if spacing > 0:
        # Discs of half the spacing do not overlap, and lie in the land widened by as much.
        room = int(shape.buffer(spacing / 2).area / (math.pi * spacing**2 / 4)) + 1
    return max(low, min(room, high or MOST_TURBINES))


def random_start(
    problem: Problem,
    rules: RuleSet,
    rng: np.random.Generator,
    count: int,
    should_stop: Callable[[], bool] = lambda: False,
    *,
    least: int | None = None,
    attempts: Sequence[int] | None = None,
) -> Placement | None:
    """A feasible placement with `count` slots, all filled (or at least `least`), or None.

    Positions and types are uniformly random where that succeeds. Tight cases fall back on the
    least demanding type, cheap or quiet land, one owner after another, close packing, and at last
    gradients. None proves nothing.
    """
    prices = np.array([turbine.cost for turbine in problem.turbines])
    wanted = count if least is None else least
    for attempt in attempts or range(_ATTEMPTS):
        offer = _modest_kinds(problem, rules, rng) if attempt % 2 else np.arange(len(prices))
        points = _ordered_points(problem, rules, rng, count, offer, attempt)
        kinds = rng.choice(offer, len(points))
        placed = placement_of(problem, EMPTY, count)
        forced = rules.forced[:, 2].astype(np.int64)
        free = forced == ANY_KIND
        forced[free] = kinds[0] if len(kinds) else 0
        points = np.vstack([rules.forced[forced >= 0, :2], points])
        kinds = np.concatenate([forced[forced >= 0], kinds])
        filled = _fill(rules, placed, points, kinds, wanted, float(prices.min()))
        if filled >= wanted and is_feasible(rules, placed):
            return placed
        if should_stop():
            return None
    return None if attempts else _pressed(problem, rules, rng, count, wanted, should_stop)


def _pressed(
    problem: Problem,
    rules: RuleSet,
    rng: np.random.Generator,
    slots: int,
    count: int,
    should_stop: Callable[[], bool],
) -> Placement | None:
    """Put too many turbines on the land, and let gradients make room and quiet for them."""
    forced, points = rules.forced, random_points(problem, rules.land, rng, count)
    free, first = count - len(forced), int(_modest_kinds(problem, rules, rng)[0])
    if not 0 < free <= len(points) or count > _MOST_PRESSED or (forced[:, 2] < ANY_KIND).any():
        return None
    kinds = [first] * free + [first if kind == ANY_KIND else int(kind) for kind in forced[:, 2]]
    x, y = np.vstack([points[:free], forced[:, :2]]).T
    placed = placement_of(problem, Layout(x, y, tuple(problem.turbines[k].name for k in kinds)))
    hill = Landscape(problem, rules, placed, free, False, rng)
    chain, evaluations = hill.chain(placed), int(_PRESSING_S / hill.cost_s) + 100
    for _ in range(_PRESSINGS if hill.can_move else 0):
        hill.climb(hill.work(evaluations), chain, Climb(0, 0, _STIFF, evaluations), seed_from(rng))
        if found := hill.feasible(hill.work(0), hill.chain(chain.z[1])):
            return found.arranged(np.r_[free:count, :free], slots - count)
        if should_stop():
            break
    return None


def _modest_kinds(problem: Problem, rules: RuleSet, rng: np.random.Generator) -> Ints:
    """The type that asks least of one of the rules that tell types apart, or else all types."""
    types, spacing, demands = problem.turbines, problem.constraints.spacing, []
    if rules.budget < np.inf:
        demands.append([turbine.cost for turbine in types])
    if noise := problem.constraints.noise:
        demands.append([float(noise.energy(turbine, 500.0, 4.0)) for turbine in types])
    if len({spacing.least_m(turbine.diameter_m) for turbine in types}) > 1:
        demands.append([turbine.diameter_m for turbine in types])
    return np.argmin([rng.choice(demands)], axis=1) if demands else np.arange(len(types))


def _ordered_points(
    problem: Problem,
    rules: RuleSet,
    rng: np.random.Generator,
    count: int,
    offer: Ints,
    attempt: int,
) -> Floats:
    """Positions in the order in which one attempt tries them."""
    site, land = problem.require_site(), rules.land
    points = random_points(problem, land, rng, 2000 + 60 * count)
    if attempt < 2:
        return _quiet_first(problem, points, offer, 1 / count) if attempt else points
    own = np.column_stack([site.x_m, site.y_m])
    diameter = max(problem.turbines[kind].diameter_m for kind in offer)
    if attempt % 3 == 0:
        points = own
    elif attempt % 3 == 1 and problem.constraints.spacing.least_m(diameter) > 0:
        points = close_packing(problem, diameter, rng, attempt % 2 == 1)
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
    return _quiet_first(problem, points[np.lexsort(keys)], offer, 3 * rng.random() / count)


def _quiet_first(problem: Problem, points: Floats, offer: Ints, fair: float) -> Floats:
    """The points that use at most a `fair` share of each noise limit, then the rest by loudness."""
    if problem.constraints.noise is None:
        return points
    shares = problem.constraints.noise.shares([problem.turbines[offer[0]]] * len(points), *points.T)
    return points[np.argsort(np.maximum(shares.max(axis=0), fair), kind="stable")]


def counted_start(
    problem: Problem,
    physics: Physics,
    rules: RuleSet,
    rng: np.random.Generator,
    should_stop: Callable[[], bool] = lambda: False,
    attempts: Sequence[int] | None = None,
) -> Placement | None:
    """A feasible start with no vacant slot, at a good count if the case gives a range, or None.

    With a range, the land is filled at random and the turbine that adds least is taken away, again
    and again; the count with the best objective on the way is kept.
    """
    low, most = max(rules.count_min, 1), most_turbines(problem)
    placed = random_start(problem, rules, rng, most, should_stop, least=low, attempts=attempts)
    if placed is None or rules.count_min == rules.count_max:
        return placed
    farm, best, best_value = farm_of(physics, placed), placed.clone(), -math.inf
    while True:
        count, score = len(placed.filled), farm.power.sum() - total_charge_kw(rules, placed)
        value = score * problem.goal.worth(count + len(problem.built))
        if value >= best_value:
            best, best_value = placed.clone(), value
        past = count <= max(low, len(best.filled) - _PATIENCE)
        if past or should_stop() or not _drop_weakest(physics, rules, farm):
            break
    return best.arranged(best.filled)


@kernel
def _drop_weakest(physics: Physics, rules: RuleSet, farm: FreeFarm) -> bool:
    """Remove the turbine whose loss costs least, of those that may go. False if none may."""
    placed, weakest, best = farm.placed, farm.placed.slots, -np.inf
    for i in range(placed.slots):
        spot = spot_at(placed, i)
        # Its own score overstates what a turbine adds, but in a large farm it ranks well enough.
        if spot.kind != VACANT:
            gain = charge_kw(rules, spot) - farm.power[i]
            if placed.slots <= 200:
                gain = try_scored(physics, rules, farm, i, vacated(spot))
                undo(physics, farm)
            if gain > best and allows(rules, placed, i, vacated(spot)):
                weakest, best = i, gain
    if weakest < placed.slots:
        try_move(physics, farm, weakest, vacated(spot_at(placed, weakest)))
    return weakest < placed.slots


@kernel
def _fill(
    rules: RuleSet, placed: Placement, points: Floats, kinds: Ints, wanted: int, price: float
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
def _grounds(land: LandShapes, points: Floats) -> Floats:
    grounds = np.zeros((len(points), 2))
    for row in range(len(points)):
        grounds[row, 0], grounds[row, 1] = ground_at(land, points[row, 0], points[row, 1])
    return grounds
