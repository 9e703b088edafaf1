"""The local bound and best-site branching of Kalagnanam, Dilkina and Treinish.

A node has two groups: the placed candidates, and the free ones, of which `s` are still to come.
"""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import entry, inner_inline
from wflo.models.tables.build import Tables, Wakes
from wflo.models.tables.response import interpolate
from wflo.models.tables.rules import Rules
from wflo.models.tables.weights import entries
from wflo.solvers.exact.tree.nodes import OUT, Branching, Expansion, Nodes, join, no_nodes, pick
from wflo.solvers.exact.tree.propagate import has_side_rules, keep_least, propagate

PLACED, FREE = 0, 1
FEW_LAYOUTS = 1e5
"""Up to this many sets of candidates, this search is done before a better bound is set up."""


class _Scratch(NamedTuple):
    placed: Ints
    free: Ints
    least: Floats
    q: Floats
    casting: Ints
    clique_of: Ints
    seen: Ints


class Classic(Branching):
    """Branches on the free site with the best power: take it, or leave it."""

    name = "classic"
    groups = 2
    weak = True

    def __init__(self, tables: Tables) -> None:
        self._wakes, self._rules, self._clique_of = tables.wakes, tables.rules, tables.clique_of

    def expand(self, nodes: Nodes, cutoff: Floats, limit: int) -> Expansion:
        """See `Branching.expand`."""
        size, classes = len(self._rules.forced), self._wakes.response.loss.shape[1]
        depth = int(nodes.size[:, FREE].max(initial=0)) + 2
        stack = join([nodes, no_nodes(depth, size, self.groups)])
        placed, free, seen = np.zeros((3, size), np.int64)
        q, casting = np.zeros(classes), np.zeros(classes, np.int64)
        scratch = _Scratch(placed, free, np.empty(size), q, casting, self._clique_of, seen)
        top, visited, leaf = _search(
            self._wakes, self._rules, stack, len(nodes.bound), cutoff, limit, scratch
        )
        leaves = [np.flatnonzero(stack.group[top] == PLACED)] if leaf else []
        return Expansion(pick(stack, slice(top)), leaves, visited)


@entry
def _search(
    wakes: Wakes, rules: Rules, stack: Nodes, top: int, cutoff: Floats, limit: int, work: _Scratch
) -> tuple[int, int, bool]:
    """The new height of the stack, the nodes visited, and whether a leaf lies just above it."""
    visited = 0
    while top > 0 and visited < limit:
        top -= 1
        group, size = stack.group[top], stack.size[top]
        wanted = cutoff[size[PLACED] + size[FREE]]
        if stack.bound[top] <= wanted:
            continue
        visited += 1
        if has_side_rules(rules) and not propagate(rules, group, size):
            continue
        bound, best = _local_bound(wakes, group, size, wanted, work)
        if bound <= wanted:
            continue
        if size[FREE] == 0:
            return top, visited, True
        stack.bound[top] = stack.bound[top + 1] = min(bound, stack.bound[top])
        group[best] = OUT
        for i in range(len(group)):
            stack.group[top + 1, i] = OUT if rules.conflict[best, i] else group[i]
        stack.group[top + 1, best] = PLACED
        stack.size[top + 1, PLACED], stack.size[top + 1, FREE] = size[PLACED] + 1, size[FREE] - 1
        top += 2
    return top, visited, False


@inner_inline
def _local_bound(
    wakes: Wakes, group: np.ndarray, size: np.ndarray, wanted: float, work: _Scratch
) -> tuple[float, int]:
    """A bound on the node, and its best free site.

    Losses never fall as weights are added. So each turbine still to come scores at most what it
    would behind the placed ones alone, and the `s` best such scores bound them all. A placed
    turbine feels at least the placed ones and, in each class, the `s` lightest free sites.
    """
    placed = free = 0
    for i in range(len(group)):
        if group[i] == PLACED:
            work.placed[placed], placed = i, placed + 1
        elif group[i] == FREE:
            work.free[free], free = i, free + 1
    s = size[FREE]
    if _room(free, work) < s or placed < size[PLACED]:
        return -np.inf, -1
    bound, best, kept = 0.0, -1, 0
    for index in range(free if s else 0):
        j = work.free[index]
        _add_placed(wakes, placed, j, work)
        value = _drain(wakes, j, work.q)
        if best < 0 or -value < work.least[0]:
            best = j
        kept = keep_least(work.least, kept, s, -value)
    for rank in range(kept):
        bound -= work.least[rank]
    for index in range(placed):
        bound += wakes.gain[work.placed[index]]
    for index in range(placed):
        if bound > wanted:
            j = work.placed[index]
            _add_placed(wakes, placed, j, work)
            _add_lightest(wakes, free, s, j, work)
            bound += _drain(wakes, j, work.q) - wakes.gain[j]
    return bound, best


@inner_inline
def _room(free: int, work: _Scratch) -> int:
    """The number of cliques with a free site. No more turbines fit, as each clique takes one."""
    room = 0
    for index in range(free):
        room += 1 - work.seen[work.clique_of[work.free[index]]]
        work.seen[work.clique_of[work.free[index]]] = 1
    for index in range(free):
        work.seen[work.clique_of[work.free[index]]] = 0
    return room


@inner_inline
def _add_placed(wakes: Wakes, placed: int, target: int, work: _Scratch) -> None:
    for index in range(placed):
        for at in entries(wakes.weights, work.placed[index], target):
            work.q[wakes.weights.flow[at]] += wakes.weights.weight[at]


@inner_inline
def _add_lightest(wakes: Wakes, free: int, s: int, target: int, work: _Scratch) -> None:
    """Add the `s` least weights of the free sites in each class. Most of them are 0."""
    weights = wakes.weights
    work.casting[:] = 0
    for index in range(free if s else 0):
        for at in entries(weights, work.free[index], target):
            work.casting[weights.flow[at]] += 1
    for flow in range(len(work.q)):
        unavoidable, kept = s - (free - work.casting[flow]), 0
        for index in range(free if s and unavoidable > 0 else 0):
            for at in entries(weights, work.free[index], target):
                if weights.flow[at] == flow:
                    kept = keep_least(work.least, kept, unavoidable, weights.weight[at] * 1.0)
        for rank in range(kept):
            work.q[flow] += work.least[rank]


@inner_inline
def _drain(wakes: Wakes, target: int, q: Floats) -> float:
    """The most that a turbine scores under the sums `q`, which are then set back to 0."""
    value = wakes.gain[target]
    for flow in range(len(q)):
        if q[flow] > 0:
            value -= interpolate(wakes.response.loss, wakes.kind[target], flow, q[flow])
            q[flow] = 0.0
    return value
