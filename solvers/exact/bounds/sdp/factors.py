"""Factors: each target and flow class, with its sources and the moments that it is priced on.

A factor's heaviest sources are its *head*, and the rest its *tail*. Its *features* are, in order:
the target; each head source and its pairs with earlier ones; and the pair of the target with each
source. Pricing the head's own pairs lets the bound see that upstream turbines, which wake each
other, seldom stand together. Without a head, the best prices are those of tuned chains.
"""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.models.jit import entry, inner_inline, kernel
from wflo.models.tables.build import Tables
from wflo.models.tables.response import interpolate
from wflo.models.tables.weights import Weights, entries
from wflo.solvers.exact.bounds.polynomial import loss_polynomials, rising_remainder
from wflo.solvers.exact.lanes import LANES

MAX_HEAD = 6
MAX_FEATURES = 128
_FAINT = 1e-7
"""Weights below this are left out, which can only lower a loss."""


class Factors(NamedTuple):
    """Factor `f` has the features from `first[f]` to the next factor's.

    `states` has a bit for each subset of the head that is free of conflicts, and `curve` is the
    loss polynomial. `remainder` is what the head alone adds to that in each state, and `slope` a
    typical loss per unit of deficit. By feature:
    `moment` is the flat index into the upper triangle of `Y`, and `weight` the source's weight. The
    tail is listed in cliques, and `opens` marks where one starts.
    """

    first: Ints
    head: Ints
    states: Ints
    curve: np.ndarray
    remainder: np.ndarray
    slope: np.ndarray
    moment: np.ndarray
    weight: np.ndarray
    opens: Bools


def build_factors(tables: Tables, head: int) -> Factors:
    """The factors of a problem, with up to `head` sources in each head."""
    weights, conflict = tables.wakes.weights, tables.rules.conflict
    size, classes = weights.size, len(tables.classes.ct)
    curves = loss_polynomials(tables.wakes)
    remainders = rising_remainder(tables.wakes, curves)
    response = tables.wakes.response
    slopes = np.maximum(curves[..., 0], 3 * response.loss[..., response.step_at(1 / 3)])
    room = len(weights.flow) + size * classes * (1 + head_features(head))
    factors = Factors(
        first=np.zeros(size * classes + 1, np.int64),
        head=np.zeros(size * classes, np.int64),
        states=np.zeros(size * classes, np.int64),
        curve=np.zeros((size * classes, curves.shape[2]), np.float32),
        remainder=np.zeros((size * classes, max(1 << head, LANES)), np.float32),
        slope=np.zeros(size * classes, np.float32),
        moment=np.zeros(room, np.uint32),
        weight=np.zeros(room, np.float32),
        opens=np.zeros(room, np.bool_),
    )
    count = 0
    for j, kind in enumerate(tables.wakes.kind):
        cast = np.zeros((classes, size), np.float32)
        _gather(weights, j, cast)
        for flow in np.flatnonzero((cast.max(axis=1) > _FAINT) & (slopes[kind] > 0)):
            sources = np.flatnonzero(cast[flow] > _FAINT)
            sources = sources[np.argsort(-cast[flow, sources], kind="stable")]
            factors.curve[count], factors.slope[count] = curves[kind, flow], slopes[kind, flow]
            heaviest = cast[flow, sources[:head]]
            _tabulate(remainders, kind, int(flow), heaviest, factors.remainder[count])
            _append(factors, count, j, sources, cast[flow], conflict, head)
            count += 1
    used = factors.first[count]
    lengths = [count + 1] + [count] * 5 + [used] * 3
    return Factors._make(column[:length] for column, length in zip(factors, lengths, strict=True))


@entry
def _tabulate(curves: Floats, kind: int, flow: int, head: np.ndarray, values: np.ndarray) -> None:
    """A curve at the sum of each subset of the head's weights, or 0, which is as valid, if more."""
    for state in range(1 << len(head)):
        q = 0.0
        for k in range(len(head)):
            q += head[k] * (state >> k & 1)
        values[state] = max(interpolate(curves, kind, flow, q), 0.0)


@entry
def head_features(head: int) -> int:
    """The number of features within a head."""
    return head * (head + 1) // 2


@entry
def _gather(weights: Weights, target: int, cast: np.ndarray) -> None:
    for source in range(weights.size):
        for at in entries(weights, source, target):
            cast[weights.flow[at], source] = weights.weight[at]


@kernel
def _append(
    factors: Factors, f: int, j: int, sources: Ints, cast: np.ndarray, conflict: Bools, head: int
) -> None:
    """Write factor `f`. Sources come heaviest first, and the lightest are dropped if need be."""
    size, at, head = len(conflict), factors.first[f], min(head, len(sources))
    sources = sources[: MAX_FEATURES - 1 - head_features(head)]
    factors.head[f], factors.states[f] = head, _free_states(sources[:head], conflict)
    factors.moment[at], at = j * size + j, at + 1
    for k in range(head):
        for other in range(k + 1):
            i, i2 = sources[k], sources[other]
            factors.moment[at], at = min(i, i2) * size + max(i, i2), at + 1
    listed, clique = np.zeros(len(sources), np.bool_), np.empty(len(sources), np.int64)
    for seed in range(len(sources)):
        members = 0
        for k in range(seed, seed + 1 if seed < head else len(sources)):
            fits = not listed[k] and (members > 0 or k == seed)
            for member in range(members):
                fits = fits and conflict[sources[k], clique[member]]
            if fits:
                i = sources[k]
                factors.moment[at], factors.weight[at] = min(i, j) * size + max(i, j), cast[i]
                factors.opens[at], listed[k], clique[members] = members == 0, True, i
                at, members = at + 1, members + 1
    factors.first[f + 1] = at


@inner_inline
def _free_states(head: Ints, conflict: Bools) -> int:
    states = 0
    for state in range(1 << len(head)):
        free = True
        for k in range(len(head)):
            for other in range(k):
                if state >> k & state >> other & 1 and conflict[head[k], head[other]]:
                    free = False
        states |= int(free) << state
    return states
