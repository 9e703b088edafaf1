"""A bound from strips across the land, in each of which the turbines form one row.

In a row, each turbine pays for its cell, and each two that follow pay what `Sight` allows. Every
turbine lies in the same measure of strips, in each direction and in each lane, so the mean cost of
a layout's rows is at most its own. Each strip is then given its cheapest row. A price on each lane
brings the rows to the right count, and the bound holds at any prices.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import zoom

from wflo.models.checks import Floats, Ints
from wflo.solvers.anywhere.bundle import Bundle
from wflo.solvers.anywhere.cover import Cover
from wflo.solvers.anywhere.packing import DENSITY
from wflo.solvers.anywhere.paths import NONE, cheapest_rows
from wflo.solvers.anywhere.sight import Sight

_REACH = 4.0
"""Gaps of more than this many usual ones cost nothing."""
_MOST_TILES = 4e6
_STRIDE, _SETTLED = 0.3, 0.002
"""The prices' first moves, and a gain not worth another, as shares of a usual gap's cost."""


class Tract(NamedTuple):
    """Up to `most` turbines, mostly the `usual` number, that cost `single` in each of some `cells`.

    The better cells have an `area_m2`, and a `breadth_m` across the mean direction.
    """

    sight: Sight
    cells: Cover
    single: Floats
    usual: int
    most: int
    area_m2: float
    breadth_m: float

    def gap_m(self, width_m: float) -> float:
        """The usual gap between two turbines in a strip."""
        even = self.area_m2 / (self.usual * width_m) + width_m / 2
        return max(min(even, self.cells.span_m), self.sight.edges[0])


class Mesh(NamedTuple):
    """The lanes of a strip, the equal parts of a half circle, and the tiles in a usual gap."""

    lanes: int
    turns: int
    tiles: int

    def fits(self, tract: Tract, width_m: float) -> bool:
        """Whether there are few enough tiles."""
        tile_m2 = tract.gap_m(width_m) / self.tiles * width_m / self.lanes
        return (tract.cells.span_m + 2 * width_m) ** 2 < _MOST_TILES * tile_m2


class Strips:
    """`prices` start the search; they may be those of another mesh."""

    def __init__(
        self, tract: Tract, width: float, mesh: Mesh, prices: Floats | None = None
    ) -> None:
        self._tract, (lanes, turns, tiles), cells, count = tract, mesh, tract.cells, tract.usual
        spacing, tile = tract.sight.edges[0], tract.gap_m(width) / tiles
        self._spans = cells.spans(turns, tile, width / lanes)
        reach = min(math.ceil(_REACH * tiles), int(self._spans[:, 1].max())) + 2
        cost = tract.sight.gap_costs(width, lanes, tile, reach, turns)
        self._cost = np.minimum(cost, NONE).astype(np.float32)
        most = DENSITY * tile * width / spacing**2 + (tile + width) / spacing + 1
        self._room = min(tract.most, int(most + 1e-9))
        self._dearest = float(cost[np.isfinite(cost)].max(initial=0))
        self._least = float(tract.single.min())
        usual = cost[:, min(tiles, reach - 1)].clip(0, self._dearest).mean(axis=(1, 2))
        start = np.outer(-0.7 * usual, np.ones(lanes))
        if prices is not None:
            factors = np.divide(start.shape, prices.shape)
            start = zoom(prices, factors, order=1, mode="nearest", grid_mode=True)
        self._single = tract.single - self._least
        self._scale = float(usual.mean()) + 1e-12
        stride = _STRIDE * self._scale * lanes / count * (1 if prices is None else 0.3)
        self._bundles = [Bundle(row, stride) for row in start]

    @property
    def prices(self) -> Floats:
        """The best so far, by turn and lane."""
        return np.array([bundle.centre for bundle in self._bundles])

    def costs(self, counts: Ints) -> Floats:
        """What layouts of these counts cost at least; minus infinity before each turn has a step.

        The margin covers the rounding of sums along a row in single precision.
        """
        tract, prices = self._tract, self.prices
        mean = np.mean([bundle.value for bundle in self._bundles])
        margin = 4e-7 * tract.most * (self._single.max() + np.abs(prices).max() + self._dearest)
        return mean - prices.mean() * (counts - tract.usual) + (self._least - margin) * counts

    def unsettled(self) -> list[int]:
        """The turns whose prices may still gain."""
        enough = _SETTLED * self._scale * self._tract.usual
        return [turn for turn, b in enumerate(self._bundles) if b.hoped - b.value > enough]

    def step(self, turn: int) -> None:
        """Find one turn's cheapest rows at its prices, and move them."""
        bundle, count, lanes = self._bundles[turn], self._tract.usual, self._cost.shape[2]
        given = self._spans[turn], self._single, bundle.prices, self._cost[turn], self._room
        total, used = cheapest_rows(*given)
        bundle.update((total - count * bundle.prices.sum()) / lanes, (used - count) / lanes)
