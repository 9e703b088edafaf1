"""Costs of single labels and of pairs, whose sum never exceeds a layout's loss.

Fix a target and a flow class with concave loss `m`. Each other variable `a` casts a weight `w[a]`
from `low[a]` to `high[a]`, taken over its labels that can stand with the target. Start at the sum
of all `low`, which costs the target `m` of that sum, and raise the variables to their true weights
one after another. By concavity, a step ``w[a] - low[a]`` adds at least what it would add if every
earlier variable stood at its `high`. That amount depends on `a`'s label and the target alone, so it
is a cost of the pair. The error is a product of two ranges, and vanishes as the regions shrink.
"""

from typing import Any

import numpy as np

from wflo.models.jit import inner, inner_inline
from wflo.solvers.exact.bounds.polynomial import polynomial_loss
from wflo.solvers.exact.lanes import (
    LANES,
    choose,
    greater,
    lesser_unsigned,
    load,
    lowest_bit,
    splat,
    store,
)
from wflo.solvers.exact.tree.regions.tiles import CURVE, FORBIDDEN, WORD, Tiles
from wflo.solvers.exact.tree.regions.workspace import Chains, Costs, Labels, live, slots_of


@inner
def build_costs(
    tiles: Tiles, labels: Labels, team: np.ndarray, variables: int, chains: Chains, costs: Costs
) -> None:
    """Fill `costs`. Variables of one `team` share a region, and take its places in rising order."""
    rows = labels.first_slot[variables] * LANES
    _find_centres(tiles, labels, variables, chains)
    for b in range(variables):
        _order_sources(b, variables, chains)
        for slot in slots_of(labels, b):
            for flow in range(tiles.classes):
                store(chains.level, flow, splat(0.0))
            for rank in range(variables - 1):
                _find_spans(tiles, labels, chains.order[rank], labels.tile[slot], chains)
            store(costs.single, slot, _base_loss(tiles, labels.tile[slot], chains))
            for rank in range(variables - 1):
                _add_steps(tiles, labels, chains.order[rank], slot, rows, chains, costs)
    for b in range(variables):
        for a in range(b):
            _join_directions(labels, a, b, team[a] == team[b], rows, costs.pair)


@inner_inline
def _find_centres(tiles: Tiles, labels: Labels, variables: int, chains: Chains) -> None:
    for a in range(variables):
        x = y = 0.0
        for index in live(labels, a):
            x, y = x + tiles.x_m[labels.place[index]], y + tiles.y_m[labels.place[index]]
        chains.centre[a, 0], chains.centre[a, 1] = x / labels.alive[a], y / labels.alive[a]


@inner_inline
def _order_sources(b: int, variables: int, chains: Chains) -> None:
    """Nearest first. Any order is valid."""
    listed, centre = 0, chains.centre
    for a in range(variables):
        if a != b:
            key = (centre[a, 0] - centre[b, 0]) ** 2 + (centre[a, 1] - centre[b, 1]) ** 2
            rank = listed
            while rank and chains.key[rank - 1] > key:
                chains.key[rank], chains.order[rank] = chains.key[rank - 1], chains.order[rank - 1]
                rank -= 1
            chains.key[rank], chains.order[rank] = key, a
            listed += 1


@inner_inline
def _find_spans(tiles: Tiles, labels: Labels, a: int, tile: int, chains: Chains) -> None:
    """The classes in which `a` reaches the tile, and its least and greatest weight in each."""
    for word in range(tiles.flows.shape[1]):
        flows = 0
        for index in live(labels, a):
            flows |= tiles.flows[tile, word, labels.place[index]]
        chains.flows[a, word] = flows
        while flows:
            flow, flows = word * WORD + lowest_bit(flows), flows & (flows - 1)
            block = (tile * tiles.classes + flow) * tiles.number
            low, high, idle = splat(-0.0), splat(0.0), 0
            for source in slots_of(labels, a):
                first = np.uint64(block + labels.tile[source])
                bits = labels.mask[source] & tiles.casting[first]
                idle |= labels.mask[source] ^ bits
                while bits:
                    weight = load(tiles.weight, np.int64(first) * LANES + lowest_bit(bits))
                    low, high = lesser_unsigned(low, weight), greater(high, weight)
                    bits &= bits - 1
            low = choose(-np.int64(idle == 0), low, splat(0.0))
            store(chains.low, a * tiles.classes + flow, low)
            store(chains.high, a * tiles.classes + flow, high)
            store(chains.level, flow, load(chains.level, flow) + low)


@inner_inline
def _base_loss(tiles: Tiles, tile: int, chains: Chains) -> Any:
    total = load(tiles.shortfall, tile)
    for flow in range(tiles.classes):
        total = total + polynomial_loss(_curve(tiles, tile, flow), load(chains.level, flow))
    return total


@inner_inline
def _add_steps(
    tiles: Tiles, labels: Labels, a: int, slot: int, rows: int, chains: Chains, costs: Costs
) -> None:
    """Set the cost of each label of `a` on the slot, and move the level to `a`'s greatest.

    A label that casts nothing in a class takes no step there, since `low` is then 0.
    """
    tile = labels.tile[slot]
    for index in live(labels, a):
        clash = load(tiles.clash, tile * len(tiles.candidate) + labels.place[index])
        store(costs.pair, slot * rows + labels.row[index], clash)
    for word in range(tiles.flows.shape[1] if labels.alive[a] > 1 else 0):
        flows = chains.flows[a, word]
        while flows:
            flow, flows = word * WORD + lowest_bit(flows), flows & (flows - 1)
            block, curve = (tile * tiles.classes + flow) * tiles.number, _curve(tiles, tile, flow)
            level = load(chains.level, flow)
            others = greater(level - load(chains.low, a * tiles.classes + flow), splat(0.0))
            before = polynomial_loss(curve, level)
            for source in slots_of(labels, a):
                first = np.uint64(block + labels.tile[source])
                bits = labels.mask[source] & tiles.casting[first]
                while bits:
                    lane, bits = lowest_bit(bits), bits & (bits - 1)
                    weight = load(tiles.weight, np.int64(first) * LANES + lane)
                    step = polynomial_loss(curve, others + weight) - before
                    cell = slot * rows + source * LANES + lane
                    store(costs.pair, cell, load(costs.pair, cell) + step)
            store(chains.level, flow, others + load(chains.high, a * tiles.classes + flow))


@inner_inline
def _curve(tiles: Tiles, tile: int, flow: int) -> Any:
    at, curve = (tile * tiles.classes + flow) * CURVE, tiles.curve
    cap = load(curve, at + 4)
    return load(curve, at), load(curve, at + 1), load(curve, at + 2), load(curve, at + 3), cap


@inner_inline
def _join_directions(
    labels: Labels, a: int, b: int, ordered: bool, rows: int, pair: np.ndarray
) -> None:
    """Make the costs of `a` on `b` and of `b` on `a` into one, stored both ways round."""
    lanes = np.uint64(LANES)
    block = np.uint64(rows) * lanes
    for first in live(labels, a):
        i = np.uint64(labels.row[first])
        column = i // lanes * block + i % lanes
        for second in live(labels, b):
            j = np.uint64(labels.row[second])
            one, other = column + j * lanes, j // lanes * block + i * lanes + j % lanes
            cost = pair[one] + pair[other]
            if ordered and labels.place[first] > labels.place[second]:
                cost = FORBIDDEN
            pair[one] = pair[other] = cost
