"""One thread's arrays for bounding a node, and the node's labels in them."""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import inner, inner_inline
from wflo.solvers.exact.lanes import LANES, lowest_bit, vectors
from wflo.solvers.exact.tree.regions.tiles import Tiles

MAX_SLOTS = 96


class Labels(NamedTuple):
    """Variable `a` has the slots from ``first_slot[a]`` to the next variable's.

    Its `alive[a]` live labels are listed in `row` and `place` from ``16 * first_slot[a]`` on.
    """

    first_slot: Ints
    tile: Ints
    mask: Ints
    alive: Ints
    row: np.ndarray
    place: np.ndarray


class Costs(NamedTuple):
    """A pairwise problem. `pair` has a vector by slot and row, and `single` one by slot."""

    pair: np.ndarray
    single: np.ndarray


class Chains(NamedTuple):
    """Scratch for one target slot: vectors by variable and class, by class, and the order."""

    low: np.ndarray
    high: np.ndarray
    level: np.ndarray
    flows: Ints
    order: Ints
    key: Floats
    centre: Floats


class Messages(NamedTuple):
    """`sent` has a vector by slot and other variable; the rest have one by slot, or are scratch.

    `marginal` bounds the loss of every layout that uses a label.
    """

    sent: np.ndarray
    belief: np.ndarray
    marginal: np.ndarray
    pulled: np.ndarray
    rest: np.ndarray


class Workspace(NamedTuple):
    """All that bounding a node writes to."""

    labels: Labels
    costs: Costs
    chains: Chains
    messages: Messages


def new_workspace(tiles: Tiles, variables: int) -> Workspace:
    """Arrays for nodes of up to `variables` turbines."""
    slots = min(MAX_SLOTS, variables * tiles.number)

    def whole(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    rows = np.zeros((2, slots * LANES), np.uint32)
    low, high = (vectors(variables * tiles.classes) for _ in range(2))
    return Workspace(
        Labels(whole(variables + 1), whole(slots), whole(slots), whole(variables), *rows),
        Costs(vectors(slots * slots * LANES), vectors(slots)),
        Chains(
            low,
            high,
            vectors(tiles.classes),
            whole(variables, tiles.flows.shape[1]),
            whole(variables),
            np.zeros(variables),
            np.zeros((variables, 2)),
        ),
        Messages(*(vectors(slots * each) for each in (variables, 1, 1, variables, 1))),
    )


@inner
def lay_out(masks: np.ndarray, variables: int, labels: Labels) -> bool:
    """Fill `labels` from a mask per variable and tile. False if they take too many slots."""
    slot = 0
    for a in range(variables):
        labels.first_slot[a] = slot
        for tile in range(masks.shape[1]):
            if masks[a, tile]:
                if slot == len(labels.tile):
                    return False
                labels.tile[slot], labels.mask[slot] = tile, masks[a, tile]
                slot += 1
        labels.first_slot[a + 1] = slot
        relist(labels, a)
    return True


@inner_inline
def slots_of(labels: Labels, a: int) -> range:
    """The slots of a variable."""
    return range(labels.first_slot[a], labels.first_slot[a + 1])


@inner_inline
def live(labels: Labels, a: int) -> range:
    """Where `row` and `place` list a variable's labels."""
    start = np.uint64(labels.first_slot[a] * LANES)
    return range(start, start + np.uint64(labels.alive[a]))


@inner_inline
def relist(labels: Labels, a: int) -> None:
    """List a variable's labels anew from its slots' masks."""
    index = start = labels.first_slot[a] * LANES
    for slot in slots_of(labels, a):
        bits = labels.mask[slot]
        while bits:
            lane = lowest_bit(bits)
            labels.row[index] = slot * LANES + lane
            labels.place[index] = labels.tile[slot] * LANES + lane
            bits, index = bits & (bits - 1), index + 1
    labels.alive[a] = index - start
