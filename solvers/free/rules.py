"""The compiled feasibility check for free positions: the twin of `models.violations`.

`allows` checks one move of a feasible placement, `is_feasible` a whole placement, and `fits` the
rules that concern one turbine alone.
"""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import TOLERANCE_M, Floats, Ints
from wflo.models.jit import entry, entry_inline, inner_inline, kernel
from wflo.models.layout import EMPTY, Layout
from wflo.models.problem import Problem
from wflo.models.turbine import Turbine
from wflo.solvers.free.land import NOBODY, Land, covers, ground_at, land_of, on_land, owner_names
from wflo.solvers.free.placement import VACANT, Placement, Spot, put, spot_at

ANY_KIND, NO_KIND = -1, -2
_NO_LIMIT = 2**40
_FEE, _AGREED, _REFUSED = range(3)
_HUB, _RADIUS, _COST, _SIZES, _SURFACE = 0, 1, 2, 3, 9


class Rules(NamedTuple):
    """A problem's constraints and costs.

    `kinds` has a row per type on offer: hub, radius and cost, then the three ranges and the cost
    surface of its `Sizing` (zeros without one). `owners` has rows of (fee, agreed, refused),
    `zones` of (least, most), and `forced` and `forbidden` of (x, y, kind). `charge` is the score in
    kW that one unit of cost takes away.
    """

    land: Land
    spacing: float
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


def rules_of(problem: Problem) -> Rules:
    """Compile the rules of a problem whose site has an area."""
    given, site = problem.constraints, problem.require_site()
    terms = [site.terms(name) for name in owner_names(problem)]
    owners = [(t.fee, t.status == "agreed", t.status == "refused") for t in terms]
    zones = [(zone.min, _NO_LIMIT if zone.max is None else zone.max) for zone in given.zones]
    return Rules(
        land=land_of(problem),
        spacing=float(given.min_spacing_m),
        count_min=given.count_range[0],
        count_max=given.count_range[1] or _NO_LIMIT,
        budget=given.spending_limit,
        max_owners=_NO_LIMIT if given.max_owners is None else given.max_owners,
        charge=problem.objective.charge_per_cost,
        kinds=np.array([_kind_row(turbine) for turbine in problem.turbines], dtype=float),
        owners=np.array(owners, dtype=float).reshape(-1, 3),
        zones=np.array(zones, dtype=np.int64).reshape(-1, 2),
        forced=_spot_rows(problem, given.forced or EMPTY),
        forbidden=_spot_rows(problem, given.forbidden or EMPTY),
    )


def _kind_row(turbine: Turbine) -> tuple[float, ...]:
    s = turbine.sizing
    sizes = (*s.hub_height_m, *s.radius_m, *s.radius_per_height, *s.cost_surface) if s else [0] * 12
    return (turbine.hub_height_m, turbine.radius_m, turbine.cost, *sizes)


def _spot_rows(problem: Problem, spots: Layout) -> Floats:
    index = {turbine.name: kind for kind, turbine in enumerate(problem.turbines)}
    kinds = [index.get(n, NO_KIND) for n in spots.type] if spots.type else [ANY_KIND] * len(spots)
    return np.column_stack([spots.x_m, spots.y_m, kinds])


@entry_inline
def standard(rules: Rules, kind: int, x: float, y: float) -> Spot:
    """A turbine of a type on offer, at that type's own size."""
    return Spot(x, y, kind, rules.kinds[kind, _HUB], rules.kinds[kind, _RADIUS])


@inner_inline
def _is_standard(rules: Rules, spot: Spot) -> bool:
    kind = spot.kind
    return spot.hub == rules.kinds[kind, _HUB] and spot.radius == rules.kinds[kind, _RADIUS]


@inner_inline
def on_offer(rules: Rules, spot: Spot) -> bool:
    """Whether a turbine's type can be ordered in its size."""
    if spot.kind >= len(rules.kinds):
        return False
    kinds, k, hub = rules.kinds, spot.kind, spot.hub
    low = max(kinds[k, _SIZES + 2], kinds[k, _SIZES + 4] * hub) - TOLERANCE_M
    high = min(kinds[k, _SIZES + 3], kinds[k, _SIZES + 5] * hub) + TOLERANCE_M
    tall = kinds[k, _SIZES] - TOLERANCE_M <= hub <= kinds[k, _SIZES + 1] + TOLERANCE_M
    return _is_standard(rules, spot) or (tall and low <= spot.radius <= high)


@inner_inline
def is_sized(rules: Rules, kind: int) -> bool:
    """Whether a type comes in a range of sizes."""
    return rules.kinds[kind, _SIZES] > 0


@inner_inline
def nearest_size(rules: Rules, spot: Spot) -> Spot:
    """A turbine of a sized type, with its hub and then its rotor brought into range."""
    sizes = rules.kinds[spot.kind, _SIZES:]
    hub = min(max(spot.hub, sizes[0]), sizes[1])
    radius = min(max(spot.radius, sizes[2], sizes[4] * hub), sizes[3], sizes[5] * hub)
    return Spot(spot.x, spot.y, spot.kind, hub, radius)


@entry
def cost_of(rules: Rules, spot: Spot) -> float:
    """The turbine cost and site cost of one turbine, or 0 for a vacant slot."""
    if spot.kind == VACANT:
        return 0.0
    c, k, h, r = rules.kinds, spot.kind, spot.hub, spot.radius
    cost = c[k, _COST]
    if is_sized(rules, k) and not _is_standard(rules, spot):
        cost = c[k, _SURFACE] + c[k, _SURFACE + 1] * r + c[k, _SURFACE + 2] * h
        cost += c[k, _SURFACE + 3] * r * r + c[k, _SURFACE + 4] * r * h + c[k, _SURFACE + 5] * h * h
    return max(cost, 0.0) + ground_at(rules.land, spot.x, spot.y)[0]


@entry_inline
def charge_kw(rules: Rules, spot: Spot) -> float:
    """What one turbine's cost takes from the score: 0 unless the objective is profit."""
    return rules.charge * cost_of(rules, spot) if rules.charge else 0.0


@entry
def total_charge_kw(rules: Rules, placed: Placement) -> float:
    """The farm's power less this is its score, from which `Objective.value` follows."""
    total = 0.0
    for i in range(placed.slots):
        total += charge_kw(rules, spot_at(placed, i))
    return total


@inner_inline
def is_listed(spots: Floats, row: int, spot: Spot) -> bool:
    """Whether a turbine is the one that a row of `Rules.forced` or `Rules.forbidden` names."""
    near = (spots[row, 0] - spot.x) ** 2 + (spots[row, 1] - spot.y) ** 2 <= TOLERANCE_M**2
    return (
        near and spot.kind != VACANT and (spots[row, 2] == ANY_KIND or spots[row, 2] == spot.kind)
    )


@inner_inline
def is_clear(rules: Rules, placed: Placement, i: int, x: float, y: float) -> bool:
    """Whether a position keeps its distance from every turbine but that in slot `i`."""
    least = max(rules.spacing - TOLERANCE_M, 1.001 * TOLERANCE_M) ** 2
    for j in range(len(placed.x)):
        near = (placed.x[j] - x) ** 2 + (placed.y[j] - y) ** 2 < least
        if near and j != i and placed.kind[j] != VACANT:
            return False
    return True


@entry
def fits(rules: Rules, placed: Placement, i: int, spot: Spot) -> bool:
    """Whether `spot` in slot `i` keeps spacing, land, size, forbidden spots and refusals."""
    if not (is_clear(rules, placed, i, spot.x, spot.y) and on_offer(rules, spot)):
        return False
    for row in range(len(rules.forbidden)):
        if is_listed(rules.forbidden, row, spot):
            return False
    owner = ground_at(rules.land, spot.x, spot.y)[1] if len(rules.owners) else NOBODY
    refused = owner != NOBODY and rules.owners[owner, _REFUSED] > 0
    return not refused and on_land(rules.land, spot.x, spot.y)


@kernel
def totals(rules: Rules, placed: Placement) -> tuple[bool, int, int, float]:
    """The rules on the layout as a whole, which a layout under construction may not yet keep.

    Returns whether an upper limit (count, zone, owners, budget) is broken; the turbines that zones
    and forced spots still lack; the count; and the money spent, fees included (0 without a budget).
    """
    land, count, spent, lacking = rules.land, 0, 0.0, 0
    taking_part = np.zeros(len(rules.owners), np.bool_)
    for i in range(placed.slots):
        if placed.kind[i] != VACANT:
            count += 1
            spent += cost_of(rules, spot_at(placed, i)) if rules.budget < np.inf else 0.0
            owner = ground_at(land, placed.x[i], placed.y[i])[1] if len(rules.owners) else NOBODY
            if owner != NOBODY:
                taking_part[owner] = True
    owners = 0
    for owner in range(len(rules.owners)):
        if taking_part[owner] or rules.owners[owner, _AGREED] > 0:
            owners += 1
            spent += rules.owners[owner, _FEE] if rules.budget < np.inf else 0.0
    broken = count > rules.count_max or owners > rules.max_owners or spent > rules.budget
    for zone in range(len(rules.zones)):
        inside = 0
        for i in range(placed.slots):
            if placed.kind[i] != VACANT:
                inside += covers(land, land.first_zone + zone, placed.x[i], placed.y[i])
        broken |= inside > rules.zones[zone, 1]
        lacking += max(rules.zones[zone, 0] - inside, 0)
    for row in range(len(rules.forced)):
        found = False
        for i in range(placed.slots):
            found |= is_listed(rules.forced, row, spot_at(placed, i))
        lacking += not found
    return broken, lacking, count, spent


@entry
def is_feasible(rules: Rules, placed: Placement) -> bool:
    """Whether a placement keeps every rule."""
    for i in range(placed.slots):
        if placed.kind[i] != VACANT and not fits(rules, placed, i, spot_at(placed, i)):
            return False
    broken, lacking, count, _ = totals(rules, placed)
    return not broken and not lacking and count >= rules.count_min


@entry
def allows(rules: Rules, placed: Placement, i: int, spot: Spot) -> bool:
    """Whether a feasible placement stays so with `spot` in slot `i`. Nothing is changed."""
    if spot.kind != VACANT and not fits(rules, placed, i, spot):
        return False
    old = spot_at(placed, i)
    if _keeps_totals(rules, old, spot):
        return True
    put(placed, i, spot)
    broken, lacking, count, _ = totals(rules, placed)
    put(placed, i, old)
    return not broken and not lacking and count >= rules.count_min


@inner_inline
def _keeps_totals(rules: Rules, old: Spot, new: Spot) -> bool:
    """Whether swapping one turbine for another is sure to leave `totals` no worse."""
    land = rules.land
    same = old.kind != VACANT and new.kind != VACANT
    for row in range(len(rules.forced)):
        same &= not is_listed(rules.forced, row, old)
    for zone in range(land.first_zone, land.first_zone + len(rules.zones)):
        same &= covers(land, zone, old.x, old.y) == covers(land, zone, new.x, new.y)
    if same and len(rules.owners):
        same = ground_at(land, old.x, old.y)[1] == ground_at(land, new.x, new.y)[1]
    return same and (rules.budget == np.inf or cost_of(rules, new) <= cost_of(rules, old))
