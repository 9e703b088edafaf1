"""The least of a factor's loss less its prices, over every local layout."""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import inner_inline
from wflo.solvers.exact.bounds.polynomial import polynomial_loss
from wflo.solvers.exact.bounds.sdp.factors import MAX_FEATURES, MAX_HEAD, Factors, head_features
from wflo.solvers.exact.lanes import (
    LANES,
    choose,
    fused,
    least,
    lesser,
    load,
    lowest_bit,
    mask_below,
    splat,
    vectors,
)

_STATES = 1 << MAX_HEAD
_GROUPS = _STATES // LANES
_NEVER = np.float32(1e30)


class Oracle(NamedTuple):
    """Constants and scratch for `cheapest`.

    `holds` has, by head feature, a 0 or 1 for each state of the head; `bits` is the same by state.
    The rest describe the tail's steps: the weight and price that each adds, their ratio, the
    feature that it takes and the one that it gives up (0 for none).
    """

    holds: np.ndarray
    bits: Ints
    step_weight: Floats
    step_price: Floats
    ratio: Floats
    takes: Ints
    gives: Ints
    order: Ints


def new_oracle() -> Oracle:
    """One thread's oracle."""
    state = np.arange(_STATES)
    table = np.array([state >> k & state >> i & 1 for k in range(MAX_HEAD) for i in range(k + 1)])
    holds = vectors(len(table) * _GROUPS)
    holds[:] = table.ravel()
    bits = (table << np.arange(1, len(table) + 1)[:, None]).sum(axis=0)
    return Oracle(holds, bits, *np.zeros((3, MAX_FEATURES)), *np.zeros((3, MAX_FEATURES), np.int64))


@inner_inline
def cheapest(factors: Factors, f: int, price: np.ndarray, work: Oracle) -> tuple[float, int, int]:
    """The least value, and the features of a local layout that has it, as two words of bits.

    Every state of the head is tried, with the target and without. The tail's choice, at most one
    source from each clique, need not be enumerated: a concave loss of the total weight less the
    total price is least at a corner of the hull of all (weight, price) totals, and `_tail_steps`
    walks those corners. Conflicts between head and tail are ignored, which only lowers the least.
    """
    at, head = factors.first[f], factors.head[f]
    sources = 1 + head_features(head)
    steps = _tail_steps(factors, at, sources + head, factors.first[f + 1] - at, price, work)
    fit = factors.curve
    curve = splat(fit[f, 0]), splat(fit[f, 1]), splat(fit[f, 2]), splat(fit[f, 3]), splat(fit[f, 4])
    best, best_state, best_steps = _NEVER, 0, -1
    for group in range(((1 << head) + LANES - 1) // LANES):
        absent = choose(factors.states[f] >> group * LANES, splat(0.0), splat(_NEVER))
        for feature in range(1, sources):
            held = load(work.holds, (feature - 1) * _GROUPS + group)
            absent = fused(held, splat(-price[feature]), absent)
        remainder = load(factors.remainder[f], group)
        present, q = absent + remainder - splat(price[0]), splat(0.0)
        for k in range(head):
            held = load(work.holds, (head_features(k + 1) - 1) * _GROUPS + group)
            present = fused(held, splat(-price[sources + k]), present)
            q = fused(held, splat(factors.weight[at + sources + k]), q)
        lowest, taken = absent, splat(-1.0)
        for step in range(steps + 1):
            value = present + polynomial_loss(curve, q)
            taken = choose(mask_below(value, lowest), splat(step), taken)
            lowest = lesser(value, lowest)
            if step < steps:
                q = q + splat(work.step_weight[work.order[step]])
                present = present - splat(work.step_price[work.order[step]])
        if least(lowest) < best:
            best = least(lowest)
            lane = lowest_bit(~mask_below(splat(best), lowest))
            best_state = group * LANES + lane
            best_steps = int(least(choose(1 << lane, taken, splat(_NEVER))))
    low, high = work.bits[best_state], 0
    if best_steps >= 0:
        low |= 1 | best_state << sources
    for step in range(best_steps):
        for feature in (work.takes[work.order[step]], work.gives[work.order[step]]):
            low ^= np.int64(0 < feature < 64) << feature % 64
            high ^= np.int64(feature >= 64) << feature % 64
    return float(best), low, high


@inner_inline
def _tail_steps(
    factors: Factors, at: int, start: int, features: int, price: np.ndarray, work: Oracle
) -> int:
    """List the rising edges of each clique's hull, and `order` them by falling price per weight."""
    steps = 0
    while start < features:
        end = start + 1
        while end < features and not factors.opens[at + end]:
            end += 1
        held, weight, paid, steepest = 0, 0.0, 0.0, np.inf
        for _ in range(end - start):
            best, rise, run = 0, 0.0, 1.0
            for k in range(start, end):
                more, heavier = price[k] - paid, max(factors.weight[at + k] - weight, 1e-30)
                if more * run > rise * heavier:
                    best, rise, run = k, more, heavier
            if best == 0:
                break
            steepest = min(steepest, rise / run)
            work.step_weight[steps], work.step_price[steps] = (
                factors.weight[at + best] - weight,
                rise,
            )
            work.takes[steps], work.gives[steps] = best, held
            rank = steps
            while rank and work.ratio[rank - 1] < steepest:
                work.ratio[rank], work.order[rank] = work.ratio[rank - 1], work.order[rank - 1]
                rank -= 1
            work.ratio[rank], work.order[rank] = steepest, steps
            held, weight, paid, steps = (
                best,
                factors.weight[at + best] * 1.0,
                price[best] * 1.0,
                steps + 1,
            )
        start = end
    return steps
