"""Turning a particle into a layout by removing the turbines that break a rule."""

import numpy as np

from wflo.models.checks import TOLERANCE_M, Bools, Floats, Ints
from wflo.models.jit import inline, kernel
from wflo.solvers.free.land import onto_land
from wflo.solvers.free.placement import VACANT, Placement, put
from wflo.solvers.free.rules import Rules, fits, standard, totals


@kernel
def repair(
    rules: Rules, points: Floats, kinds: Ints, pinned: int, worst_first: bool, placed: Placement
) -> bool:
    """Write a particle's layout into `placed`, and say whether it keeps every rule.

    Points that have left the land are moved back to its edge; nothing else of the particle
    changes. First-come repair places the turbines in order and skips any that is too close to an
    earlier one. Worst-first repair thins out the crowds beforehand, but spares the leading `pinned`
    turbines. After either, turbines beyond a limit on budget, owners or a zone go as they come.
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
        _thin_out(points, wanted, pinned, rules.spacing)
    for limited in range(2):
        for i in range(placed.slots):
            placed.kind[i] = VACANT
        for i in range(placed.slots):
            spot = standard(rules, kinds[i], points[i, 0], points[i, 1])
            if wanted[i] and fits(rules, placed, i, spot):
                put(placed, i, spot)
                if limited and totals(rules, placed)[0]:
                    placed.kind[i] = VACANT
        broken, lacking, count, _ = totals(rules, placed)
        if not broken:
            return not lacking and count >= rules.count_min
    return False


@kernel
def _thin_out(points: Floats, wanted: Bools, pinned: int, spacing: float) -> None:
    """Remove the turbine that is too close to the most others, until none is too close to any."""
    least, crowd = max(spacing - TOLERANCE_M, 0.0) ** 2, np.zeros(len(wanted), np.int64)
    for i in range(len(wanted)):
        for j in range(i if wanted[i] else 0):
            if _squared_distance(points, i, j) < least and wanted[j]:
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
            crowd[j] -= _squared_distance(points, worst, j) < least


@inline
def _squared_distance(points: Floats, i: int, j: int) -> float:
    return (points[i, 0] - points[j, 0]) ** 2 + (points[i, 1] - points[j, 1]) ** 2
