"""The compiled feasibility check for free positions: the twin of `models.violations`.

`allows` checks one move of a feasible placement, `is_feasible` a whole placement, and `fits` the
rules that concern one turbine alone. `slid` mends a move that just breaks a rule.
"""

import math

import numpy as np

from wflo.models.checks import TOLERANCE_M, Floats
from wflo.models.jit import entry, inner, inner_inline, kernel
from wflo.solvers.free.land import NOBODY, covers, ground_at, on_land, onto_land
from wflo.solvers.free.placement import VACANT, Placement, Spot, moved, put, spot_at
from wflo.solvers.free.room import loudness, shortfall, widest_m
from wflo.solvers.free.rules import ANY_KIND, RuleSet, cost_of, on_offer

_FEE, _AGREED, _REFUSED = range(3)
_SLIDES = 4


@inner_inline
def is_listed(spots: Floats, row: int, spot: Spot) -> bool:
    """Whether a turbine is the one that a row of `RuleSet.forced` or `RuleSet.forbidden` names."""
    near = (spots[row, 0] - spot.x) ** 2 + (spots[row, 1] - spot.y) ** 2 <= TOLERANCE_M**2
    return (
        near and spot.kind != VACANT and (spots[row, 2] == ANY_KIND or spots[row, 2] == spot.kind)
    )


@inner
def crowding(rules: RuleSet, placed: Placement, i: int, spot: Spot) -> tuple[float, float, float]:
    """The greatest `shortfall` between a spot and a turbine other than that in slot `i`."""
    worst, near = (0.0, 0.0, 0.0), widest_m(rules.room, spot.radius) ** 2
    for j in range(len(placed.x)):
        dx, dy, radius = spot.x - placed.x[j], spot.y - placed.y[j], placed.radius[j]
        close = (dx * dx + dy * dy) * spot.radius**2 < near * max(radius, spot.radius) ** 2
        if close and j != i and placed.kind[j] != VACANT:
            found = shortfall(rules.room, dx, dy, max(radius, spot.radius))
            worst = found if found[0] > worst[0] else worst
    return worst


@inner
def load_on(rules: RuleSet, placed: Placement, receptor: int, without: int) -> float:
    """The share of a noise limit that the new turbines use, but for that in one slot."""
    load = 0.0
    for j in range(placed.slots):
        if j != without and placed.kind[j] != VACANT:
            load += loudness(rules.sound, receptor, spot_at(placed, j))[0]
    return load


@inner
def hush(rules: RuleSet, placed: Placement, i: int, spot: Spot) -> tuple[float, float]:
    """A step that brings `spot` in slot `i` within a noise limit that it breaks, or zeros.

    A turbine that is no louder than the slot's present one breaks none.
    """
    old = spot_at(placed, i)
    for receptor in range(len(rules.sound.receptors)):
        share, by_x, by_y = loudness(rules.sound, receptor, spot)
        before = 0.0 if old.kind == VACANT else loudness(rules.sound, receptor, old)[0]
        if share > before:
            left = max(1 - load_on(rules, placed, receptor, i), before)
            if share > left:
                # The excess falls about as the square of the distance.
                step = 2.01 * share * (math.sqrt(share / max(left, 0.1 * share)) - 1) + 1e-9
                step /= by_x * by_x + by_y * by_y + 1e-100
                # Right above the receptor there is no slope, but the step must not be zero.
                return 1e-9 - step * by_x, -step * by_y
    return 0.0, 0.0


@inner
def slid(rules: RuleSet, placed: Placement, i: int, spot: Spot) -> Spot:
    """A spot nearby that may keep the land, the spacing and the noise limits. Check it."""
    for _ in range(_SLIDES):
        spot = moved(spot, *onto_land(rules.land, spot.x, spot.y))
        lack, east, north = crowding(rules, placed, i, spot)
        if lack > TOLERANCE_M:
            step = (lack + TOLERANCE_M) / (east * east + north * north + 1e-100)
            east, north = step * east, step * north
        else:
            east, north = hush(rules, placed, i, spot)
        if east == 0 and north == 0:
            break
        spot = moved(spot, spot.x + east, spot.y + north)
    return spot


@inner
def fits(rules: RuleSet, placed: Placement, i: int, spot: Spot) -> bool:
    """Whether `spot` in slot `i` keeps spacing, land, size, forbidden spots and refusals."""
    if not on_offer(rules, spot) or crowding(rules, placed, i, spot)[0] > TOLERANCE_M:
        return False
    for row in range(len(rules.forbidden)):
        if is_listed(rules.forbidden, row, spot):
            return False
    owner = ground_at(rules.land, spot.x, spot.y)[1] if len(rules.owners) else NOBODY
    refused = owner != NOBODY and rules.owners[owner, _REFUSED] > 0
    return not refused and on_land(rules.land, spot.x, spot.y)


@kernel
def totals(rules: RuleSet, placed: Placement) -> tuple[bool, int, int, float]:
    """The rules on the layout as a whole, which a layout under construction may not yet keep.

    Returns whether an upper limit (count, zone, owners, budget, noise) is broken; the turbines that
    zones and forced spots still lack; the count; and money and fees spent (0 without a budget).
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
    for receptor in range(len(rules.sound.receptors)):
        broken |= load_on(rules, placed, receptor, placed.slots) > 1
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
def is_feasible(rules: RuleSet, placed: Placement) -> bool:
    """Whether a placement keeps every rule."""
    for i in range(placed.slots):
        if placed.kind[i] != VACANT and not fits(rules, placed, i, spot_at(placed, i)):
            return False
    broken, lacking, count, _ = totals(rules, placed)
    return not broken and not lacking and count >= rules.count_min


@inner
def allows(rules: RuleSet, placed: Placement, i: int, spot: Spot) -> bool:
    """Whether a feasible placement stays so with `spot` in slot `i`. Nothing is changed."""
    if spot.kind != VACANT and not (
        fits(rules, placed, i, spot) and hush(rules, placed, i, spot) == (0.0, 0.0)
    ):
        return False
    old = spot_at(placed, i)
    if _keeps_totals(rules, old, spot):
        return True
    put(placed, i, spot)
    broken, lacking, count, _ = totals(rules, placed)
    put(placed, i, old)
    return not broken and not lacking and count >= rules.count_min


@inner
def settled(rules: RuleSet, placed: Placement, i: int, spot: Spot) -> tuple[bool, Spot]:
    """Whether `spot`, or else the same turbine `slid` aside, is allowed in slot `i`; and which."""
    for attempt in range(1 if spot.kind == VACANT else 2):
        spot = slid(rules, placed, i, spot) if attempt else spot
        if allows(rules, placed, i, spot):
            return True, spot
    return False, spot


@inner_inline
def _keeps_totals(rules: RuleSet, old: Spot, new: Spot) -> bool:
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
