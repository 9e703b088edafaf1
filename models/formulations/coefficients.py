"""Kernels that share a turbine's loss out among the candidates that cause it.

Each fills one row per target, with a column per source.
"""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.models.jit import inline, kernel
from wflo.models.tables.build import Tables, Wakes
from wflo.models.tables.response import concave_at, interpolate
from wflo.models.tables.weights import Weights, entries

_LONGEST_CHAIN = 48


class _Chains(NamedTuple):
    """For each flow class, the leading sources in falling order of `key`."""

    length: Ints
    source: Ints
    weight: Floats
    key: Floats


def chain_coefficients(tables: Tables, targets: Ints, priority: Floats) -> Floats:
    """Coefficients whose sum over any feasible set that holds the target is at most its loss.

    In each class, sources are ordered by `priority` and then by weight, and each gets its marginal
    concave loss after all those before it that could stand with it: the heaviest of each clique.
    A set's own predecessors weigh no more, so by concavity its own marginals, which add up to its
    loss, are no smaller. Sources of negative priority, or far down the order, get 0; the loss
    never falls when they are added. The sum is tight for the set of the highest priority.
    """
    shape = (tables.wakes.response.concave.shape[1], _LONGEST_CHAIN)
    chains = _Chains(
        np.zeros(shape[0], np.int64), np.empty(shape, np.int64), *np.empty((2, *shape))
    )
    out, heaviest = np.zeros((len(targets), len(priority))), np.zeros(len(priority))
    for row, target in zip(out, targets.tolist(), strict=True):
        _order(tables.wakes, target, priority, chains)
        _marginals(
            tables.wakes, tables.rules.conflict, tables.clique_of, target, chains, heaviest, row
        )
    return out


@kernel
def _order(wakes: Wakes, target: int, priority: Floats, chains: _Chains) -> None:
    chains.length[:] = 0
    for i in range(len(priority)):
        if priority[i] >= 0:
            for entry in entries(wakes.weights, i, target):
                weight = wakes.weights.weight[entry] * 1.0
                _insert(chains, wakes.weights.flow[entry], i, weight, 1e3 * priority[i] + weight)


@inline
def _insert(chains: _Chains, flow: int, source: int, weight: float, key: float) -> None:
    place = chains.length[flow]
    if place < _LONGEST_CHAIN:
        chains.length[flow] += 1
    elif key > chains.key[flow, place - 1]:
        place -= 1
    else:
        return
    while place > 0 and chains.key[flow, place - 1] < key:
        chains.source[flow, place] = chains.source[flow, place - 1]
        chains.weight[flow, place] = chains.weight[flow, place - 1]
        chains.key[flow, place] = chains.key[flow, place - 1]
        place -= 1
    chains.source[flow, place], chains.weight[flow, place] = source, weight
    chains.key[flow, place] = key


@kernel
def _marginals(
    wakes: Wakes,
    conflict: Bools,
    clique_of: Ints,
    target: int,
    chains: _Chains,
    heaviest: Floats,
    out: Floats,
) -> None:
    concave, kind = wakes.response.concave, wakes.kind[target]
    for flow in range(len(chains.length)):
        for rank in range(chains.length[flow]):
            i, q = chains.source[flow, rank], 0.0
            for earlier in range(rank):
                k, weight = chains.source[flow, earlier], chains.weight[flow, earlier]
                if weight > heaviest[clique_of[k]] and not conflict[i, k]:
                    q += weight - heaviest[clique_of[k]]
                    heaviest[clique_of[k]] = weight
            for earlier in range(rank):
                heaviest[clique_of[chains.source[flow, earlier]]] = 0.0
            after = concave_at(concave, kind, flow, q + chains.weight[flow, rank])
            out[i] += after - concave_at(concave, kind, flow, q)


@kernel
def relief_coefficients(wakes: Wakes, target: int, chosen: Ints, relief: Floats) -> Floats:
    """The target's `Response.loss` by class, and the most that removing each source relieves.

    In each class, take the flattest line through the present loss that stays below the curve at
    every smaller sum. Removing some weight lowers the loss by no more than along that line, and
    never by more than all of it. Between steps the curve is concave, so checking the steps will do.
    """
    weights, curves, kind = wakes.weights, wakes.response.loss, wakes.kind[target]
    q, loss, slope = np.zeros(curves.shape[1]), np.zeros(curves.shape[1]), np.zeros(curves.shape[1])
    for i in chosen:
        for entry in entries(weights, i, target):
            q[weights.flow[entry]] += weights.weight[entry]
    for flow in range(len(q)):
        loss[flow] = interpolate(curves, kind, flow, q[flow])
        for step in range(curves.shape[2]):
            below = q[flow] - (step / (curves.shape[2] - 1)) ** 2
            if below <= 0:
                break
            slope[flow] = max(slope[flow], (loss[flow] - curves[kind, flow, step]) / below)
    for i in chosen:
        for entry in entries(weights, i, target):
            flow = weights.flow[entry]
            relief[i] += min(slope[flow] * weights.weight[entry], loss[flow])
    return loss


@kernel
def sum_over_wakes(weights: Weights, target: int, by_class: Floats, each: float) -> Floats:
    """For each source, the sum of `by_class` over the classes in which it wakes the target.

    A source with any such class gets `each` as well.
    """
    total = np.zeros(weights.size)
    for i in range(weights.size):
        first = each
        for entry in entries(weights, i, target):
            total[i] += by_class[weights.flow[entry]] + first
            first = 0.0
    return total


@kernel
def pair_losses(wakes: Wakes, kept: Ints, sources: Ints, targets: Ints) -> tuple[Floats, Floats]:
    """Each target's power among `kept`, and what each one source would then take from it.

    These are estimates, and bound nothing.
    """
    weights, curves = wakes.weights, wakes.response.power
    q, now = np.empty(curves.shape[1]), np.empty(curves.shape[1])
    power, taken = np.zeros(len(targets)), np.zeros((len(targets), len(sources)))
    for row, j in enumerate(targets):
        q[:] = 0.0
        for i in kept:
            for entry in entries(weights, i, j):
                q[weights.flow[entry]] += weights.weight[entry]
        for flow in range(len(q)):
            now[flow] = interpolate(curves, wakes.kind[j], flow, q[flow])
            power[row] += now[flow]
        for column, i in enumerate(sources):
            for entry in entries(weights, i, j):
                flow = weights.flow[entry]
                after = interpolate(curves, wakes.kind[j], flow, q[flow] + weights.weight[entry])
                taken[row, column] += now[flow] - after
    return power, taken


@kernel
def losses_behind(wakes: Wakes, sources: Ints, targets: Ints) -> Floats:
    """Each target's `Response.loss` under the sources' wakes, which further wakes cannot lower."""
    weights, curves = wakes.weights, wakes.response.loss
    q, loss = np.zeros(curves.shape[1]), np.zeros(len(targets))
    for row, j in enumerate(targets):
        for i in sources:
            for entry in entries(weights, i, j):
                q[weights.flow[entry]] += weights.weight[entry]
        for flow in range(len(q)):
            if q[flow] > 0:
                loss[row] += interpolate(curves, wakes.kind[j], flow, q[flow])
                q[flow] = 0.0
    return loss
