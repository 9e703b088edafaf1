"""Factors: each target and flow class, with its sources and the moments that it is priced on.

A factor's heaviest sources are its *head*, and the rest its *tail*. Its *features* are, in order:
the target; each head source and its pairs with earlier ones; and the pair of the target with each
source. Pricing the head's own pairs lets the bound see that upstream turbines, which wake each
other, seldom stand together. Without a head, the best prices are those of tuned chains.
"""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.models.jit import entry, inner_inline
from wflo.models.tables.build import Tables, Wakes
from wflo.models.tables.response import interpolate
from wflo.models.tables.weights import entries
from wflo.solvers.exact.bounds.polynomial import minorants
from wflo.solvers.exact.lanes import LANES

MAX_HEAD = 6
MAX_FEATURES = 128
_FAINT = 1e-3
"""Deficits below this share of the deepest are left out, which can only lower a loss."""


class Factors(NamedTuple):
    """Factor `f`, of the class ``flow[f]``, has the features from `first[f]` to the next factor's.

    `states` has a bit for each subset of the head that is free of conflicts, and `curve` is the
    loss polynomial. `remainder` is what the head alone adds to that in each state.

    By feature: `moment` is the flat index into the upper triangle of `Y`, and `weight` the source's
    weight. The tail is listed in cliques, and `opens` marks where one starts. `size` is about the
    loss that the feature's lightest source causes alone, and `guess` a price to start from.
    """

    first: Ints
    flow: Ints
    head: Ints
    states: Ints
    curve: np.ndarray
    remainder: np.ndarray
    moment: np.ndarray
    weight: np.ndarray
    opens: Bools
    size: np.ndarray
    guess: np.ndarray


class _Input(NamedTuple):
    """What factors are built from, and scratch by class and member or by source."""

    members: Ints
    conflict: Bools
    polynomials: Floats
    remainders: Floats
    head: int
    faint: float
    cast: np.ndarray
    sources: Ints
    clique: Ints
    listed: Bools


def build_factors(tables: Tables, members: Ints, head: int) -> Factors:
    """The factors among some candidates, with up to `head` sources in each head."""
    wakes, size, classes = tables.wakes, len(members), len(tables.classes.ct)
    most, power = size * classes, 1 + wakes.response.squares
    room = min(len(wakes.weights.flow), most * MAX_FEATURES) + most * (1 + head_features(head))
    polynomials, remainders = minorants(tables)
    factors = Factors(
        first=np.zeros(most + 1, np.int64),
        flow=np.zeros(most, np.int64),
        head=np.zeros(most, np.int64),
        states=np.zeros(most, np.int64),
        curve=np.zeros((most, polynomials.shape[2]), np.float32),
        remainder=np.zeros((most, max(1 << head, LANES)), np.float32),
        moment=np.zeros(room, np.uint32),
        weight=np.zeros(room, np.float32),
        opens=np.zeros(room, bool),
        size=np.zeros(room, np.float32),
        guess=np.zeros(room, np.float32),
    )
    given = _Input(
        members=members,
        conflict=tables.rules.conflict[np.ix_(members, members)],
        polynomials=polynomials,
        remainders=remainders,
        head=head,
        faint=_FAINT**power * float(wakes.weights.weight.max(initial=0)),
        cast=np.zeros((classes, size), np.float32),
        sources=np.zeros(size, np.int64),
        clique=np.zeros(size, np.int64),
        listed=np.zeros(size, bool),
    )
    count = _build(wakes, given, factors)
    lengths = [count + 1] + [count] * 5 + [factors.first[count]] * 5
    return Factors._make(column[:length] for column, length in zip(factors, lengths, strict=True))


@entry
def head_features(head: int) -> int:
    """The number of features within a head."""
    return head * (head + 1) // 2


@entry
def _build(wakes: Wakes, given: _Input, factors: Factors) -> int:
    """Write every factor that has a source and a loss, and return their number."""
    count, weights, sources = 0, wakes.weights, given.sources
    for j, target in enumerate(given.members):
        for i, source in enumerate(given.members):
            for at in entries(weights, source, target):
                given.cast[weights.flow[at], i] = weights.weight[at]
        for flow in range(len(given.cast)):
            cast, found = given.cast[flow], 0
            for i in range(len(cast)):
                if cast[i] > given.faint:
                    rank, found = found, found + 1
                    while rank and cast[sources[rank - 1]] < cast[i]:
                        sources[rank], rank = sources[rank - 1], rank - 1
                    sources[rank] = i
            if found and wakes.response.loss[wakes.kind[target], flow, -1] > 0:
                factors.flow[count], factors.head[count] = flow, min(given.head, found)
                found = min(found, MAX_FEATURES - 1 - head_features(factors.head[count]))
                _tabulate(given, wakes.kind[target], factors, count)
                _list_features(given, j, found, factors, count)
                _estimate(wakes.response.loss, wakes.kind[target], factors, count)
                count += 1
            for i in range(len(cast)):
                cast[i] = 0
    return count


@inner_inline
def _tabulate(given: _Input, kind: int, factors: Factors, f: int) -> None:
    """The factor's polynomial, and for each state of its head, whether it is free and its rest."""
    flow, head = factors.flow[f], given.sources[: factors.head[f]]
    for k in range(factors.curve.shape[1]):
        factors.curve[f, k] = given.polynomials[kind, flow, k]
    factors.states[f] = _free_states(head, given.conflict)
    for state in range(1 << len(head)):
        q = 0.0
        for k in range(len(head)):
            q += given.cast[flow, head[k]] * (state >> k & 1)
        factors.remainder[f, state] = max(interpolate(given.remainders, kind, flow, q), 0.0)


@inner_inline
def _list_features(given: _Input, j: int, found: int, factors: Factors, f: int) -> None:
    """Sources come heaviest first, and the tail's are gathered into cliques."""
    size, at, head, sources = len(given.members), factors.first[f], factors.head[f], given.sources
    factors.moment[at], at = j * size + j, at + 1
    for k in range(head):
        for other in range(k + 1):
            i, i2 = sources[k], sources[other]
            factors.moment[at], at = min(i, i2) * size + max(i, i2), at + 1
    for k in range(found):
        given.listed[k] = False
    for seed in range(found):
        members = 0
        for k in range(seed, 0 if given.listed[seed] else seed + 1 if seed < head else found):
            i, fits = sources[k], not given.listed[k]
            for member in range(members):
                fits = fits and given.conflict[i, given.clique[member]]
            if fits:
                factors.moment[at] = min(i, j) * size + max(i, j)
                factors.weight[at], factors.opens[at] = given.cast[factors.flow[f], i], members == 0
                given.listed[k], given.clique[members] = True, i
                at, members = at + 1, members + 1
    factors.first[f + 1] = at


@inner_inline
def _estimate(loss: Floats, kind: int, factors: Factors, f: int) -> None:
    """Set `size`, and guess that a source pays its share of the loss among some of the others."""
    flow, head, at = factors.flow[f], factors.head[f], factors.first[f]
    sources, others = at + 1 + head_features(head), 0.0
    for k in range(sources, factors.first[f + 1]):
        others += factors.weight[k] * factors.opens[k]
    for k in range(sources, factors.first[f + 1]):
        q = factors.weight[k] + 0.5 * max(others - factors.weight[k], 0.0)
        factors.guess[k] = 0.7 * interpolate(loss, kind, flow, q) * factors.weight[k] / q
        alone = interpolate(loss, kind, flow, factors.weight[k])
        factors.size[k] = max(alone, 0.1 * loss[kind, flow, -1] * factors.weight[k])
    factors.size[at] = factors.size[sources]
    for k in range(head):
        for other in range(k + 1):
            factors.size[at + 1 + head_features(k) + other] = factors.size[sources + k]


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
