"""The tables, repacked in tiles of neighbouring candidates."""

import math
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.models.jit import entry
from wflo.models.tables.build import Tables
from wflo.models.tables.weights import Weights, entries
from wflo.solvers.exact.bounds.polynomial import DEGREE, minorants
from wflo.solvers.exact.bounds.tolls import side_rows, tolls_of
from wflo.solvers.exact.lanes import LANES, vectors

FORBIDDEN = np.float32(1e20)
"""The cost of two labels that cannot go together."""

CURVE = DEGREE + 1
WORD = 63
_WITHIN_TILE, _PADDING = 100, 999
"""The depth of the first cut within a tile, and that given to empty places."""


class Tiles(NamedTuple):
    """Arrays by *place*, which is ``16 * tile + lane``. Lanes of a vector are the targets.

    Places follow a k-d tree, and `cut_depth[p]` is the depth of the cut between `p` and the place
    before. `weight` has a vector by tile, flow class and source; a conflict is stored as minus
    zero. `clash` has one by tile and source. `flows` has bits, `WORD` to a word, for the classes in
    which a source reaches a tile, and `casting` has the same bits by tile, class and source tile.
    `curve` has `CURVE` vectors by tile and class: the loss
    polynomial and its cap. `shortfall` is how far a candidate's gain less its `tolls` is below
    `top_gain`. Those are by row and place, and a feasible layout's are within each `allowance`.
    """

    number: int
    classes: int
    candidate: Ints
    cut_depth: Ints
    x_m: Floats
    y_m: Floats
    weight: np.ndarray
    clash: np.ndarray
    flows: Ints
    casting: np.ndarray
    curve: np.ndarray
    shortfall: np.ndarray
    top_gain: float
    most_loss: float
    tolls: Floats
    allowance: Floats


def tile_bytes(tables: Tables, members: int) -> float:
    """About how much memory `build_tiles` takes."""
    return 4.0 * (members + LANES) ** 2 * (len(tables.classes.ct) + 1)


def build_tiles(tables: Tables, members: Ints) -> Tiles:
    """Repack the tables of some candidates."""
    wakes, x, y = tables.wakes, tables.candidates.x_m, tables.candidates.y_m
    placed = _arrange(members, x, y, 0, 0)
    candidate, cut_depth = np.array(placed, dtype=np.int64).reshape(-1, 2).T.copy()
    places, classes = len(candidate), len(tables.classes.ct)
    (rows, limits), price = side_rows(tables.rules), tolls_of(tables).price
    allowance = (price * limits)[price > 0]
    # A smaller entry only relaxes its row, and huge ones would widen the margin for rounding.
    tolls = np.minimum((price[:, None] * rows)[price > 0], 2 * np.abs(allowance)[:, None])
    gain = wakes.gain - tolls.sum(axis=0)
    count, top_gain = places // LANES, float(gain[members].max())
    tiles = Tiles(
        *(count, classes, candidate, cut_depth, x[candidate], y[candidate]),
        weight=vectors(count * classes * places),
        clash=vectors(count * places),
        flows=np.zeros((count, math.ceil(classes / WORD), places), np.int64),
        casting=np.zeros(count * classes * count, np.uint16),
        curve=vectors(count * classes * CURVE),
        shortfall=(top_gain - gain[np.where(candidate < 0, members[0], candidate)]).astype(
            np.float32
        ),
        top_gain=top_gain,
        most_loss=float(np.ptp(gain[members]) + wakes.response.top.max()),
        tolls=np.ascontiguousarray(tolls[:, candidate]),
        allowance=allowance,
    )
    _spread(wakes.weights, tables.rules.conflict, tiles)
    by_place = minorants(tables)[0][wakes.kind[candidate]].reshape(count, LANES, -1)
    tiles.curve[:] = by_place.transpose(0, 2, 1).ravel()
    return tiles


def _arrange(members: Ints, x: Floats, y: Floats, depth: int, cut: int) -> list[tuple[int, int]]:
    """Each place's candidate (-1 for none) and cut depth, halving the longer side."""
    if len(members) <= LANES and depth < _WITHIN_TILE:
        return (_arrange(members, x, y, _WITHIN_TILE, cut) + [(-1, _PADDING)] * LANES)[:LANES]
    if len(members) == 1:
        return [(members[0], cut)]
    along, across = (x, y) if np.ptp(x[members]) > np.ptp(y[members]) else (y, x)
    members = members[np.lexsort((across[members], along[members]))]
    tiles = math.ceil(len(members) / LANES)
    half = (
        len(members) // 2 if depth >= _WITHIN_TILE else round(len(members) * (tiles // 2) / tiles)
    )
    low, high = members[:half], members[half:]
    return _arrange(low, x, y, depth + 1, cut) + _arrange(high, x, y, depth + 1, depth)


@entry
def _spread(weights: Weights, conflict: Bools, tiles: Tiles) -> None:
    places = len(tiles.candidate)
    for target, j in enumerate(tiles.candidate):
        tile, lane = divmod(target, LANES)
        for source, i in enumerate(tiles.candidate):
            first = (tile * tiles.classes * places + source) * LANES + lane
            if i < 0 or j < 0 or i == j or conflict[i, j]:
                tiles.clash[(tile * places + source) * LANES + lane] = FORBIDDEN
                for flow in range(tiles.classes):
                    tiles.weight[first + flow * places * LANES] = -0.0
                continue
            for at in entries(weights, i, j):
                flow = int(weights.flow[at])
                tiles.weight[first + flow * places * LANES] = weights.weight[at]
                tiles.flows[tile, flow // WORD, source] |= 1 << flow % WORD
                block = (tile * tiles.classes + flow) * tiles.number
                tiles.casting[block + source // LANES] |= 1 << source % LANES
