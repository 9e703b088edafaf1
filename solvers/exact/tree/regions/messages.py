"""Dual ascent on the pairwise problem, which bounds it and drops labels.

Each pair of variables `a`, `b` moves amounts ``sent[a, b](i)`` and ``sent[b, a](j)`` from its cost
to the two labels, never more than the pair's cost in all. A label's *belief* is its own cost plus
all that it was sent. Every layout then costs at least the sum of its labels' beliefs, whatever the
messages are; they only decide how good the bound is.
"""

from typing import Any

import numpy as np

from wflo.models.jit import inner, inner_inline
from wflo.solvers.exact.lanes import (
    LANES,
    choose,
    least,
    lesser,
    load,
    mask_below,
    splat,
    store,
)
from wflo.solvers.exact.tree.regions.tiles import FORBIDDEN
from wflo.solvers.exact.tree.regions.workspace import (
    Costs,
    Labels,
    Messages,
    live,
    relist,
    slots_of,
)


@inner
def settle(labels: Labels, costs: Costs, variables: int, limit: float, notes: Messages) -> None:
    """Make any messages valid for these costs, and work out the beliefs."""
    rows = labels.first_slot[variables] * LANES
    for a in range(variables):
        for b in range(a + 1, variables):
            for slot in slots_of(labels, a):
                store(notes.rest, slot, load(notes.sent, slot * variables + b))
            for slot in slots_of(labels, b):
                left = _least_over(labels, a, costs.pair, slot * rows, notes.rest)
                store(notes.sent, slot * variables + a, lesser(left, splat(limit)))
        for slot in slots_of(labels, a):
            belief = load(costs.single, slot)
            for b in range(variables):
                if b != a:
                    belief = belief + load(notes.sent, slot * variables + b)
            store(notes.belief, slot, belief)


@inner
def update_star(
    labels: Labels,
    costs: Costs,
    variables: int,
    a: int,
    allowed: float,
    limit: float,
    notes: Messages,
) -> float:
    """Solve the star of `a` and its pairs exactly, and return that bound on the node's loss.

    The `marginal` of a label of `a` lets every other variable take its best reply, by its belief
    and its pair with `a`. The pairs left out cost at least 0 after their messages, so the marginal
    bounds every layout with that label, and a label whose marginal reaches `allowed` is dropped.
    The marginals are then shared out evenly. Messages stay within `limit`, which bounds rounding.
    """
    bound = _pull(labels, costs, variables, a, allowed, notes)
    if bound >= allowed:
        return bound
    rows, share = labels.first_slot[variables] * LANES, splat(1 / variables)
    for slot in slots_of(labels, a):
        store(notes.belief, slot, load(costs.single, slot))
    for b in range(variables):
        if b == a:
            continue
        lowest = splat(FORBIDDEN)
        for slot in slots_of(labels, a):
            sent = load(notes.pulled, slot * variables + b) - share * load(notes.marginal, slot)
            sent = choose(labels.mask[slot], sent, splat(FORBIDDEN))
            store(notes.rest, slot, sent)
            lowest = lesser(lowest, sent)
        # Only differences between labels matter; left alone, the common part would drift.
        lowest = splat(least(lowest))
        for slot in slots_of(labels, a):
            sent = lesser(load(notes.rest, slot) - lowest, splat(limit))
            store(notes.sent, slot * variables + b, sent)
            store(notes.rest, slot, sent)
            store(notes.belief, slot, load(notes.belief, slot) + sent)
        for slot in slots_of(labels, b):
            sent = lesser(_least_over(labels, a, costs.pair, slot * rows, notes.rest), splat(limit))
            store(notes.sent, slot * variables + a, sent)
            store(notes.belief, slot, sent - load(notes.rest, slot))
    return bound


@inner_inline
def _pull(
    labels: Labels, costs: Costs, variables: int, a: int, allowed: float, notes: Messages
) -> float:
    """Work out the marginals of `a`, drop the labels that reach `allowed`, and return the least."""
    rows = labels.first_slot[variables] * LANES
    for b in range(variables):
        for slot in slots_of(labels, b):
            if b != a:
                rest = load(notes.sent, slot * variables + a) - load(notes.belief, slot)
                store(notes.rest, slot, rest)
    lowest, dropped = splat(FORBIDDEN), False
    for slot in slots_of(labels, a):
        marginal = load(costs.single, slot)
        for b in range(variables):
            if b != a:
                reply = _least_over(labels, b, costs.pair, slot * rows, notes.rest)
                store(notes.pulled, slot * variables + b, reply)
                marginal = marginal + reply
        kept = labels.mask[slot] & mask_below(marginal, splat(allowed))
        dropped |= kept != labels.mask[slot]
        labels.mask[slot] = kept
        marginal = choose(kept, marginal, splat(FORBIDDEN))
        store(notes.marginal, slot, marginal)
        lowest = lesser(lowest, marginal)
    if dropped:
        relist(labels, a)
    return least(lowest)


@inner_inline
def _least_over(labels: Labels, a: int, pair: np.ndarray, first: int, taken: np.ndarray) -> Any:
    """For each lane of a slot, the least over `a`'s labels of the pair's cost less `taken`."""
    lowest = splat(FORBIDDEN)
    for index in live(labels, a):
        row = labels.row[index]
        lowest = lesser(lowest, load(pair, first + row) - splat(taken[row]))
    return lowest
