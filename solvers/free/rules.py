"""A problem's rules and costs, compiled for free positions. `checks` applies the rules."""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import TOLERANCE_M, Floats, Ints
from wflo.models.economics.estimate import Terrain, links_kw, spot_kw, terrain_of
from wflo.models.jit import entry, inner, inner_inline
from wflo.models.layout import EMPTY, Layout
from wflo.models.problem import Problem
from wflo.models.turbine import Turbine
from wflo.solvers.free.land import LandShapes, ground_at, land_of, owner_names
from wflo.solvers.free.placement import VACANT, Placement, Spot, spot_at
from wflo.solvers.free.room import Room, Sound, room_of, sound_of

ANY_KIND, NO_KIND = -1, -2
_NO_LIMIT = 2**40
_HUB, _RADIUS, _COST, _FIXED_KW, _SWEPT_KW, _SIZES, _SURFACE = 0, 1, 2, 3, 4, 5, 11


class RuleSet(NamedTuple):
    """A problem's constraints and costs.

    `kinds` has a row per type on offer: hub, radius and cost; the rest of its charge, as a constant
    and per square of the radius; then the three ranges and the cost surface of its `Sizing` (zeros
    without one). `owners` has rows of (fee, agreed, refused), `zones` of (least, most), and
    `forced` and `forbidden` of (x, y, kind). `charge` is the kW that one unit of cost takes away.
    """

    land: LandShapes
    room: Room
    sound: Sound
    terrain: Terrain
    count_min: int
    count_max: int
    budget: float
    max_owners: int
    charge: float
    kinds: Floats
    owners: Floats
    zones: Ints
    forced: Floats
    forbidden: Floats


def rules_of(problem: Problem) -> RuleSet:
    """Compile the rules of a problem whose site has an area."""
    given, site = problem.constraints, problem.require_site()
    terms = [site.terms(name) for name in owner_names(problem)]
    owners = [(t.fee, t.status == "agreed", t.status == "refused") for t in terms]
    zones = [(zone.min, _NO_LIMIT if zone.max is None else zone.max) for zone in given.zones]
    return RuleSet(
        land=land_of(problem),
        room=room_of(problem),
        sound=sound_of(problem),
        terrain=terrain_of(problem),
        count_min=given.count_range[0],
        count_max=given.count_range[1] or _NO_LIMIT,
        budget=given.spending_limit,
        max_owners=_NO_LIMIT if given.max_owners is None else given.max_owners,
        charge=problem.goal.charge_per_cost,
        kinds=np.array([_kind_row(problem, turbine) for turbine in problem.turbines], dtype=float),
        owners=np.array(owners, dtype=float).reshape(-1, 3),
        zones=np.array(zones, dtype=np.int64).reshape(-1, 2),
        forced=_spot_rows(problem, given.forced or EMPTY),
        forbidden=_spot_rows(problem, given.forbidden or EMPTY),
    )


def _kind_row(problem: Problem, turbine: Turbine) -> tuple[float, ...]:
    s, goal = turbine.sizing, problem.goal
    sizes = (*s.hub_height_m, *s.radius_m, *s.radius_per_height, *s.cost_surface) if s else [0] * 12
    hub, radius = turbine.hub_height_m, turbine.radius_m
    both = turbine, turbine.resized(hub, 2 * turbine.diameter_m)
    single, double = (goal.turbine_kw(t) - goal.charge_per_cost * t.cost for t in both)
    swept = (double - single) / 3
    return (hub, radius, turbine.cost, single - swept, swept / radius**2, *sizes)


def _spot_rows(problem: Problem, spots: Layout) -> Floats:
    index = {turbine.name: kind for kind, turbine in enumerate(problem.turbines)}
    kinds = [index.get(n, NO_KIND) for n in spots.type] if spots.type else [ANY_KIND] * len(spots)
    return np.column_stack([spots.x_m, spots.y_m, kinds])


@inner_inline
def standard(rules: RuleSet, kind: int, x: float, y: float) -> Spot:
    """A turbine of a type on offer, at that type's own size."""
    return Spot(x, y, kind, rules.kinds[kind, _HUB], rules.kinds[kind, _RADIUS])


@inner_inline
def _is_standard(rules: RuleSet, spot: Spot) -> bool:
    kind = spot.kind
    return spot.hub == rules.kinds[kind, _HUB] and spot.radius == rules.kinds[kind, _RADIUS]


@inner_inline
def on_offer(rules: RuleSet, spot: Spot) -> bool:
    """Whether a turbine's type can be ordered in its size."""
    if spot.kind >= len(rules.kinds):
        return False
    kinds, k, hub = rules.kinds, spot.kind, spot.hub
    low = max(kinds[k, _SIZES + 2], kinds[k, _SIZES + 4] * hub) - TOLERANCE_M
    high = min(kinds[k, _SIZES + 3], kinds[k, _SIZES + 5] * hub) + TOLERANCE_M
    tall = kinds[k, _SIZES] - TOLERANCE_M <= hub <= kinds[k, _SIZES + 1] + TOLERANCE_M
    return _is_standard(rules, spot) or (tall and low <= spot.radius <= high)


@inner_inline
def is_sized(rules: RuleSet, kind: int) -> bool:
    """Whether a type comes in a range of sizes."""
    return rules.kinds[kind, _SIZES] > 0


@inner_inline
def nearest_size(rules: RuleSet, spot: Spot) -> Spot:
    """A turbine of a sized type, with its hub and then its rotor brought into range."""
    sizes = rules.kinds[spot.kind, _SIZES:]
    hub = min(max(spot.hub, sizes[0]), sizes[1])
    radius = min(max(spot.radius, sizes[2], sizes[4] * hub), sizes[3], sizes[5] * hub)
    return Spot(spot.x, spot.y, spot.kind, hub, radius)


@inner
def cost_of(rules: RuleSet, spot: Spot) -> float:
    """The turbine cost and site cost of one turbine, or 0 for a vacant slot."""
    if spot.kind == VACANT:
        return 0.0
    c, k, h, r = rules.kinds, spot.kind, spot.hub, spot.radius
    cost = c[k, _COST]
    if is_sized(rules, k) and not _is_standard(rules, spot):
        cost = c[k, _SURFACE] + c[k, _SURFACE + 1] * r + c[k, _SURFACE + 2] * h
        cost += c[k, _SURFACE + 3] * r * r + c[k, _SURFACE + 4] * r * h + c[k, _SURFACE + 5] * h * h
    return max(cost, 0.0) + ground_at(rules.land, spot.x, spot.y)[0]


@inner
def charge_kw(rules: RuleSet, spot: Spot) -> float:
    """What one turbine takes from the score, apart from the cables between turbines."""
    if not rules.charge or spot.kind == VACANT:
        return 0.0
    rest = rules.kinds[spot.kind, _FIXED_KW] + rules.kinds[spot.kind, _SWEPT_KW] * spot.radius**2
    return rules.charge * cost_of(rules, spot) + rest + spot_kw(rules.terrain, spot.x, spot.y)[0]


@inner
def cable_kw(rules: RuleSet, placed: Placement, space: Floats) -> float:
    """The estimated charge for the cables between turbines. `space` has 3 by 3 numbers a slot."""
    count = 0
    for i in range(placed.slots if rules.terrain.per_link else 0):
        if placed.kind[i] != VACANT:
            space[0, count], space[1, count], count = placed.x[i], placed.y[i], count + 1
    x, y, unused = space[0, :count], space[1, :count], space[0, placed.slots :]
    return links_kw(rules.terrain, x, y, unused, unused, space[2])


def total_charge_kw(rules: RuleSet, placed: Placement) -> float:
    """The farm's power less this is its score."""
    return _total_charge_kw(rules, placed, np.zeros((3, 3 * placed.slots))) if rules.charge else 0.0


@entry
def _total_charge_kw(rules: RuleSet, placed: Placement, space: Floats) -> float:
    total = cable_kw(rules, placed, space)
    for i in range(placed.slots):
        total += charge_kw(rules, spot_at(placed, i))
    return total
