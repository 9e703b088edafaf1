"""A bound from strips across the land, in each of which the turbines form one row.

Each turbine lies in the same measure of strips, in every direction and in each of their lanes. So
the mean over all strips of a row's cost is at most a layout's cost, where a turbine pays for its
cell and each two that follow pay as `Sight` allows. Each strip is then given its cheapest row.
Prices on directions, lanes and cells make the rows agree, and the bound holds at any prices.
"""

import math

import numpy as np
from scipy.ndimage import gaussian_filter

from wflo.models.checks import Floats
from wflo.solvers.anywhere.cells import Cells
from wflo.solvers.anywhere.packing import DENSITY
from wflo.solvers.anywhere.paths import NONE, cheapest_rows
from wflo.solvers.anywhere.sight import Sight

_REACH = 3.0
_FIELD = 48
_SMOOTH, _PULL, _DECAY = 2.0, 0.1, 0.97


class Strips:
    """Strips `width_m` wide, tuned for `count` turbines that cost `single` in each of some cells."""

    def __init__(self, sight: Sight, cells: Cells, single: Floats, count: int, width_m: float, lanes: int, turns: int, area_m2: float, start: "Strips | None" = None) -> None:
        self.count, self.width_m, self.steps = count, width_m, 0
        tile, spacing = width_m / lanes, sight.edges[0]
        low, high = cells.boxes[:2].min(axis=1), cells.boxes[2:].max(axis=1)
        ends = cells.extents(np.arange(turns + 1) * 180 / turns, (low + high) / 2).astype(float)
        bulge = np.hypot(*(high - low)) / 2 * (1 - math.cos(math.pi / turns / 2))
        first = np.minimum(ends[:-1, ::2], ends[1:, ::2]) - bulge
        last = np.maximum(ends[:-1, 1::2], ends[1:, 1::2]) + bulge
        spans = np.stack([first, last], axis=2) - first.min(axis=2)[:, :, None, None]
        self._spans = (spans // tile).astype(np.int64).reshape(turns, 4, -1)
        gap = area_m2 / (count * width_m) + width_m / 2
        reach = min(math.ceil(_REACH * gap / tile), int(self._spans[:, 1].max())) + 2
        cost = sight.gap_costs(width_m, lanes, reach, turns)
        self._cost = np.minimum(cost, NONE).astype(np.float32)
        self._room = min(count, int(DENSITY * tile * width_m / spacing**2 + (tile + width_m) / spacing + 1))
        self._least = float(single.min())
        self._single = single - self._least
        typical = self._cost[:, min(round(gap / tile), reach - 2)].clip(0, self._cost[self._cost < NONE].max()).mean(axis=(1, 2)).astype(float)
        self._scale = float(typical.mean()) + 1e-12
        self._lane = np.repeat(-1.3 * typical[:, None], lanes, axis=1) - np.median(self._single)
        self._stride = np.full((turns, lanes), 0.1 * self._scale + 0.2 * np.median(self._single))
        self._excess = np.zeros((turns, lanes))
        self._field = np.zeros((turns, _FIELD, _FIELD))
        spot = ((cells.centres - low) / (high - low).max() * _FIELD).astype(int).clip(0, _FIELD - 1)
        self._spot = spot[:, 0] * _FIELD + spot[:, 1]
        self._pull = _PULL
        if start:
            t = np.arange(turns) * len(start._lane) // turns
            l = (np.arange(lanes) + .5) * start._lane.shape[1] / lanes - .5
            self._lane = np.array([np.interp(l, np.arange(start._lane.shape[1]), row) for row in start._lane[t]]) * self._scale / start._scale
            self._field = start._field[t] * self._scale / start._scale
            self._stride *= 0.3
            self._pull *= 0.3

    def step(self) -> tuple[float, float]:
        """`(a, b)` such that `n` turbines cost at least ``a + b n``. Then move the prices."""
        (turns, lanes), total = self._lane.shape, 0.0
        field = self._field - self._field.mean(axis=0)
        used, excess = np.zeros_like(field), np.zeros_like(self._lane)
        for turn in range(turns):
            price = self._single + field[turn].ravel()[self._spot]
            given = self._spans[turn], price, self._lane[turn], self._cost[turn], self._room
            least, by_cell, by_lane = cheapest_rows(*given)
            used[turn].flat = np.bincount(self._spot, by_cell, _FIELD**2) / max(by_cell.sum(), 1)
            total, excess[turn] = total + least, by_lane - self.count
        line = total / (turns * lanes), self._least - float(self._lane.mean())
        excess = excess + excess[:, ::-1]
        self._stride *= np.where(excess * self._excess > 0, 1.2, np.where(excess * self._excess < 0, 0.6, 1))
        self._lane = self._lane + self._stride * np.tanh(excess / (0.2 * self.count))
        self._excess, self.steps = excess, self.steps + 1
        used = gaussian_filter(used, (0, _SMOOTH, _SMOOTH))
        mean = used.mean(axis=0)
        self._field = field + self._pull * self._scale * gaussian_filter((used - mean) / (mean + mean.max() * 0.2 + 1e-12), (0, _SMOOTH/2, _SMOOTH/2)).clip(-1, 1)
        self._pull *= _DECAY
        return line
