"""Cuts on small clusters of candidates: the more turbines a cluster holds, the more they lose.

A cut on one candidate says nothing where that candidate is only partly chosen, as nearly all are
in a linear relaxation. These cuts still hold there.
"""

from collections.abc import Callable

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.models.formulations.coefficients import losses_behind
from wflo.models.formulations.program import Rows, rows_of, stacked
from wflo.models.jit import kernel
from wflo.models.tables.build import Tables, Wakes

MAX_CANDIDATES = 3000

_MOST_MEMBERS = 62
_MOST_SUBSETS = 4096
_SUBSETS_TIMES_CANDIDATES = 1_200_000
_NEAREST = 200


def cluster_cuts(tables: Tables, checkpoint: Callable[[], None] = lambda: None) -> Rows:
    """``sum(loss) >= a + b * sum(x)`` over each cluster of a partition of the candidates.

    Turbines outside a cluster never lower `Response.loss` within it. So `k` of its members lose at
    least the least that any `k` of them do alone, which is found by enumeration. The cuts are the
    sides of the convex hull below those values.
    """
    size, owners = len(tables.candidates), len(tables.rules.owner_fee)
    left, cuts = np.full(size, size <= MAX_CANDIDATES), []
    negligible = 1e-6 * tables.wakes.response.top.max()
    while left.any():
        checkpoint()
        members, subsets = _grow(tables, left)
        least = np.full(int(np.bitwise_count(subsets).max()) + 1, np.inf)
        _least_losses(tables.wakes, members, subsets, least)
        for constant, slope in lower_hull(least):
            if slope > negligible:
                row = np.zeros((1, 2 * size + owners))
                row[0, members], row[0, size + owners + members] = -slope, 1
                cuts.append(rows_of("", row, constant, np.inf))
    return stacked("cluster_cuts", cuts)


def _grow(tables: Tables, left: Bools) -> tuple[Ints, Ints]:
    """Take a cluster out of `left`, and list its sets without conflicts as bit masks.

    The candidate that is most tied to the cluster, by wakes or conflicts, joins next.
    """
    at, rules, wakes, size = tables.candidates, tables.rules, tables.wakes, len(left)
    near = np.flatnonzero(left)
    distance = np.hypot(at.x_m[near] - at.x_m[near[0]], at.y_m[near] - at.y_m[near[0]])
    near = near[np.argsort(distance, kind="stable")[:_NEAREST]]
    members: list[int] = []
    subsets, tie, joining = np.zeros(1, np.int64), np.zeros(len(near)), near[:1]
    while len(members) < max(min(size // 2, _MOST_MEMBERS), 1):
        clash = sum(1 << bit for bit, i in enumerate(members) if rules.conflict[joining[0], i])
        room = ((subsets & clash) == 0) & (np.bitwise_count(subsets) < rules.count_max)
        if len(subsets) + room.sum() > min(_MOST_SUBSETS, _SUBSETS_TIMES_CANDIDATES // size):
            break
        subsets = np.concatenate([subsets, subsets[room] | (1 << len(members))])
        members.append(int(joining[0]))
        left[joining] = False
        tie += losses_behind(wakes, joining, near) + _losses_from(wakes, near, joining)
        tie += rules.conflict[joining[0], near] * wakes.response.top.max()
        tie[~left[near]] = 0
        if not tie.any():
            break
        joining = near[[tie.argmax()]]
    return np.array(members), subsets


@kernel
def _losses_from(wakes: Wakes, sources: Ints, target: Ints) -> Floats:
    """What one target loses to each of the sources alone."""
    loss = np.empty(len(sources))
    for index in range(len(sources)):
        loss[index] = losses_behind(wakes, sources[index : index + 1], target)[0]
    return loss


@kernel
def _least_losses(wakes: Wakes, members: Ints, subsets: Ints, least: Floats) -> None:
    """Lower `least[k]` to the least loss of any of the subsets that has `k` members."""
    chosen = np.empty(len(members), np.int64)
    for subset in subsets:
        count, total = 0, 0.0
        for bit in range(len(members)):
            if subset >> bit & 1:
                chosen[count] = members[bit]
                count += 1
        for loss in losses_behind(wakes, chosen[:count], chosen[:count]):
            total += loss
        least[count] = min(least[count], total)


def lower_hull(values: Floats) -> list[tuple[float, float]]:
    """The constant and slope of each side of the convex hull below ``(k, values[k])``."""
    sides, corner = [], 0
    while corner < len(values) - 1:
        slopes = (values[corner + 1 :] - values[corner]) / np.arange(1, len(values) - corner)
        sides.append((values[corner] - slopes.min() * corner, slopes.min()))
        corner += int(slopes.argmin()) + 1
    return sides
