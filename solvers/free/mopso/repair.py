"""Turning a particle into a layout by removing the turbines that break a rule."""

import numpy as np

from wflo.models.checks import TOLERANCE_M, Bools, Floats, Ints
from wflo.models.jit import inner_inline, kernel
from wflo.solvers.free.checks import fits, hush, totals
from wflo.solvers.free.land import onto_land
from wflo.solvers.free.placement import VACANT, Placement, Spot, moved, put
from wflo.solvers.free.room import shortfall, widest_m
from wflo.solvers.free.rules import RuleSet, standard

_HUSHES = 4


@kernel
def repair(
    rules: RuleSet, points: Floats, kinds: Ints, pinned: int, worst_first: bool, placed: Placement
) -> bool:
    """Write a particle's layout into `placed`, and say whether it keeps every rule.

    Points that have left the land are moved back to its edge, and stay there.
    First-come repair places the turbines in order and skips any that is too close to an
    earlier one. Worst-first repair thins out the crowds beforehand, but spares the leading `pinned`
    turbines. After either, turbines beyond a limit on budget, owners or a zone go as they come,
    and one that is too loud first slides away from the receptor.
    """
    wanted = np.zeros(placed.slots, np.bool_)
    for i in range(placed.slots):
        placed.kind[i] = VACANT
    for i in range(placed.slots):
        if i >= pinned:
            points[i, 0], points[i, 1] = onto_land(rules.land, points[i, 0], points[i, 1])
        spot = standard(rules, kinds[i], points[i, 0], points[i, 1])
        wanted[i] = not worst_first or fits(rules, placed, i, spot)
    if worst_first:
        _thin_out(rules, points, kinds, wanted, pinned)
    for limited in range(2):
        for i in range(placed.slots):
            placed.kind[i] = VACANT
        for i in range(placed.slots):
            spot = standard(rules, kinds[i], points[i, 0], points[i, 1])
            if wanted[i] and fits(rules, placed, i, spot):
                if limited and i >= pinned:
                    spot = _hushed(rules, placed, i, spot)
                    points[i, 0], points[i, 1] = spot.x, spot.y
                put(placed, i, spot)
                if limited and totals(rules, placed)[0]:
                    placed.kind[i] = VACANT
        broken, lacking, count, _ = totals(rules, placed)
        if not broken:
            return not lacking and count >= rules.count_min
    return False


@inner_inline
def _hushed(rules: RuleSet, placed: Placement, i: int, spot: Spot) -> Spot:
    """A spot that `fits`, or one nearby that also keeps the noise limits."""
    for _ in range(_HUSHES):
        east, north = hush(rules, placed, i, spot)
        x, y = onto_land(rules.land, spot.x + east, spot.y + north)
        if (east == 0 and north == 0) or not fits(rules, placed, i, moved(spot, x, y)):
            break
        spot = moved(spot, x, y)
    return spot


@kernel
def _thin_out(rules: RuleSet, points: Floats, kinds: Ints, wanted: Bools, pinned: int) -> None:
    """Remove the turbine that is too close to the most others, until none is too close to any."""
    crowd = np.zeros(len(wanted), np.int64)
    for i in range(len(wanted)):
        for j in range(i if wanted[i] else 0):
            if _too_close(rules, points, kinds, i, j) and wanted[j]:
                crowd[i] += 1
                crowd[j] += 1
    while True:
        worst, most = -1, 0
        for i in range(pinned, len(wanted)):
            if wanted[i] and crowd[i] > most:
                worst, most = i, crowd[i]
        if worst < 0:
            return
        wanted[worst] = False
        for j in range(len(wanted)):
            crowd[j] -= _too_close(rules, points, kinds, worst, j)


@inner_inline
def _too_close(rules: RuleSet, points: Floats, kinds: Ints, i: int, j: int) -> bool:
    dx, dy = points[i, 0] - points[j, 0], points[i, 1] - points[j, 1]
    radius = max(standard(rules, kinds[i], dx, dy).radius, standard(rules, kinds[j], dx, dy).radius)
    near = dx * dx + dy * dy < widest_m(rules.room, radius) ** 2
    return near and shortfall(rules.room, dx, dy, radius)[0] > TOLERANCE_M
