"""Every subset of every part with its wake loss, and the best way to pick one from each part."""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.models.jit import kernel
from wflo.models.tables.build import Tables
from wflo.models.tables.response import interpolate
from wflo.solvers.exact.bounds.components.parts import Split
from wflo.solvers.runtime.run import Stop


class Patterns(NamedTuple):
    """The conflict-free subsets of each part, in the order of a depth-first search.

    Those of part `p` are ``first[p]`` up to ``first[p + 1]``, the empty one leading. A pattern has
    `size` members: `last`, and those of the nearest earlier pattern that is one smaller. It and
    its extensions take `span` places. `loss` counts only the wakes within the part, so it is at
    most the members' true loss; it is infinite if a forced candidate of the part is missing.
    """

    first: Ints
    size: np.ndarray
    last: np.ndarray
    span: np.ndarray
    loss: Floats


class _Part(NamedTuple):
    """One part's tables. `weight` is by source, target and position in `flows`."""

    members: Ints
    kind: Ints
    forced: Bools
    conflict: Bools
    flows: Ints
    weight: Floats


def patterns_of(tables: Tables, split: Split, stop: Stop) -> Patterns | None:
    """List the patterns, or give None if `stop` comes sooner."""
    rules, edges = tables.rules, split.edges
    found = []
    for number in range(split.part.max() + 1):
        if stop():
            return None
        members = np.flatnonzero(split.part == number)
        mine = np.flatnonzero(split.part[edges.source] == number)
        flows, flow = np.unique(edges.flow[mine], return_inverse=True)
        source, target = np.searchsorted(members, [edges.source[mine], edges.target[mine]])
        weight = np.zeros((len(members), len(members), len(flows)))
        weight[source, target, flow] = edges.weight[mine]
        conflict = rules.conflict[np.ix_(members, members)]
        kind, forced = tables.wakes.kind[members], rules.forced[members]
        found.append(_listed(tables, _Part(members, kind, forced, conflict, flows, weight)))
    first = np.cumsum([0, *(len(patterns.loss) for patterns in found)])
    return Patterns(
        first, *(np.concatenate(column) for column in list(zip(*found, strict=True))[1:])
    )


def _listed(tables: Tables, part: _Part) -> Patterns:
    point = tables.candidates.point[part.members]
    types = np.unique(point[point >= 0], return_counts=True)[1]
    room = int(np.prod(1 + types)) << int((point < 0).sum())
    size, last, span = np.zeros(room, np.int8), *np.zeros((2, room), np.int32)
    out = Patterns(np.zeros(2, np.int64), size, last, span, np.zeros(room))
    out.loss[0] = np.inf if part.forced.any() else 0.0
    deepest = min(len(part.members), tables.rules.count_max)
    q = np.zeros((deepest + 1, *part.weight.shape[1:]))
    used = _enumerate(part, tables.wakes.response.loss, int(part.forced.sum()), q, out)
    return Patterns(out.first, size[:used], last[:used], span[:used], out.loss[:used])


@kernel
def _enumerate(part: _Part, curves: Floats, forced: int, q: Floats, out: Patterns) -> int:
    """Fill `out` and return the number of patterns. ``q[n]`` sums the weights of `n` members."""
    path, place = np.zeros(len(q), np.int64), np.zeros(len(q), np.int64)
    depth, new, used = 0, 0, 1
    while depth >= 0:
        if new == len(part.members) or depth == len(q) - 1:
            out.span[place[depth]] = used - place[depth]
            new, depth = path[depth] + 1, depth - 1
            continue
        clash = False
        for level in range(1, depth + 1):
            clash |= part.conflict[path[level], new]
        if not clash:
            depth += 1
            path[depth], place[depth] = new, used
            for j in range(len(part.members)):
                for d in range(len(part.flows)):
                    q[depth, j, d] = q[depth - 1, j, d] + part.weight[new, j, d]
            loss, missing = 0.0, forced
            for level in range(1, depth + 1):
                j = path[level]
                missing -= part.forced[j]
                for d in range(len(part.flows)):
                    loss += interpolate(curves, part.kind[j], part.flows[d], q[depth, j, d])
            out.size[used], out.last[used] = depth, part.members[new]
            out.loss[used] = np.inf if missing else loss
            used += 1
        new += 1
    return used


@kernel
def combine(patterns: Patterns, price: Floats, most: int) -> tuple[Floats, np.ndarray]:
    """For each count up to `most`, the greatest sum of prices less losses, one pattern per part.

    A price of minus infinity bars a candidate. Also returns, by part and count so far, the
    pattern that `members_of` follows back.
    """
    parts = len(patterns.first) - 1
    total, choice = np.full(most + 1, -np.inf), np.empty((parts, most + 1), np.int32)
    earned, best, which = np.zeros(128), np.zeros(128), np.zeros(128, np.int64)
    total[0] = 0.0
    for part in range(parts):
        at, largest = patterns.first[part] + 1, 0
        best[0], which[0] = -patterns.loss[at - 1], at - 1
        while at < patterns.first[part + 1]:
            size = patterns.size[at]
            earned[size] = earned[size - 1] + price[patterns.last[at]]
            if earned[size] == -np.inf:
                at += patterns.span[at]
                continue
            if size > largest or earned[size] - patterns.loss[at] > best[size]:
                best[size], which[size] = earned[size] - patterns.loss[at], at
                largest = max(largest, size)
            at += 1
        for count in range(most, -1, -1):
            top, taken = total[count] + best[0], 0
            for size in range(1, min(largest, count) + 1):
                if total[count - size] + best[size] > top:
                    top, taken = total[count - size] + best[size], size
            total[count], choice[part, count] = top, which[taken]
    return total, choice


@kernel
def members_of(patterns: Patterns, choice: np.ndarray, count: int) -> Ints:
    """The candidates behind the total of `combine` for a count, which must be finite."""
    chosen = np.empty(count, np.int64)
    for part in range(len(choice) - 1, -1, -1):
        at = np.int64(choice[part, count])
        for size in range(patterns.size[at], 0, -1):
            while patterns.size[at] != size:
                at -= 1
            count -= 1
            chosen[count] = patterns.last[at]
    return chosen
