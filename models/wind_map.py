"""Weibull sectors that vary over the site."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import shapely

from wflo.models.checks import TOLERANCE_M, Bools, Floats, Ints, column, store
from wflo.models.errors import InputError


@dataclass(frozen=True, eq=False)
class WindMap:
    """Sectors at the points of a grid. The axes rise, and need not be even.

    `probability`, `scale_ms` and `shape` are indexed by height, y, x and sector. A point whose
    probabilities are all 0 at some height has no data. Between points each is interpolated
    bilinearly, and between heights linearly in the logarithm. With one height or none (an empty
    `height_m`), the map holds at every height.
    """

    x_m: Floats
    y_m: Floats
    direction_deg: Floats
    probability: Floats
    scale_ms: Floats
    shape: Floats
    height_m: Floats = ()  # type: ignore[assignment]

    def __post_init__(self) -> None:
        for name, low in (("x_m", -np.inf), ("y_m", -np.inf), ("height_m", 0.001)):
            axis = column(name, getattr(self, name), low)
            if (np.diff(axis) <= 0).any():
                raise InputError(f"{name} of a wind map must rise")
            store(self, **{name: axis})
        store(self, direction_deg=column("direction_deg", self.direction_deg, -360, 720))
        size = max(len(self.height_m), 1), len(self.y_m), len(self.x_m), len(self.direction_deg)
        for name, high in (("probability", 1.005), ("scale_ms", 200), ("shape", 50)):
            values = column(name, np.ravel(getattr(self, name)), 0, high)
            if values.size != np.prod(size) or np.shape(getattr(self, name))[-3:] != size[1:]:
                raise InputError(f"{name} must have {size} values by height, y, x and sector")
            store(self, **{name: values.reshape(size)})
        blows = self.probability > 0
        if not self.has_data.any():
            raise InputError("the wind map has no point with data")
        if self.probability.sum(axis=3).max() > 1.005:
            raise InputError("probability must total at most 1 at each point of a wind map")
        if (self.scale_ms[blows] < 0.01).any() or (self.shape[blows] < 0.1).any():
            raise InputError("scale_ms must be at least 0.01 and shape at least 0.1")

    @cached_property
    def has_data(self) -> Bools:
        """By y and x, whether the point has data."""
        return np.asarray(self.probability.any(axis=3).all(axis=0))

    @cached_property
    def coverage(self) -> shapely.Geometry:
        """The cells whose four corners have data."""
        data = self.has_data
        whole = np.pad(data[:-1, :-1] & data[1:, :-1] & data[:-1, 1:] & data[1:, 1:], [(0,), (1,)])
        row, edge = np.nonzero(np.diff(whole, axis=1))
        x, y = self.x_m, self.y_m
        return shapely.union_all(
            shapely.box(x[edge[::2]], y[row[::2]], x[edge[1::2]], y[row[::2] + 1])
        )

    def covers(self, x_m: Floats, y_m: Floats) -> Bools:
        """Whether every point from which a position is interpolated has data."""
        covered = np.ones(len(x_m), bool)
        for axis, at in ((self.x_m, x_m), (self.y_m, y_m)):
            covered &= (at >= axis[0] - TOLERANCE_M) & (at <= axis[-1] + TOLERANCE_M)
        for (j, v), (i, u) in product(_ends(self.y_m, y_m), _ends(self.x_m, x_m)):
            covered &= self.has_data[j, i] | (u * v == 0)
        return covered

    def at(self, x_m: Floats, y_m: Floats, height_m: Any) -> Floats:
        """Probability, scale and shape, by position and sector.

        A position that the map does not cover gets those of the nearest point with data.
        """
        x, y = np.array(x_m, float), np.array(y_m, float)
        if len(outside := np.flatnonzero(~self.covers(x, y))):
            j, i = np.nonzero(self.has_data)
            tree = shapely.STRtree(shapely.points(self.x_m[i], self.y_m[j]))
            nearest = tree.nearest(shapely.points(x[outside], y[outside]))
            x[outside], y[outside] = self.x_m[i[nearest]], self.y_m[j[nearest]]
        levels = np.log(self.height_m if len(self.height_m) else [1.0])
        heights = _ends(levels, np.log(np.broadcast_to(height_m, x.shape)))
        found = np.zeros((3, len(x), len(self.direction_deg)))
        for (h, w), (j, v), (i, u) in product(heights, _ends(self.y_m, y), _ends(self.x_m, x)):
            for total, values in zip(found, (self.probability, *self.filled), strict=True):
                total += (u * v * w)[:, None] * values[h, j, i]
        return found

    @cached_property
    def filled(self) -> tuple[Floats, Floats]:
        """Scale and shape, with the point's mean where a sector without wind gives none."""
        share = self.probability / np.maximum(self.probability.sum(axis=3, keepdims=True), 1e-300)
        given = (self.scale_ms >= 0.01) & (self.shape >= 0.1)
        if given[:, self.has_data].all():
            return self.scale_ms, self.shape
        scale, shape = (
            np.where(given, values, (share * values).sum(axis=3, keepdims=True))
            for values in (self.scale_ms, self.shape)
        )
        return scale, shape


def _ends(axis: Floats, at: Floats) -> list[tuple[Ints, Floats]]:
    """The index and the weight of the point before each position, and of the point after it."""
    before = np.clip(np.searchsorted(axis, at, "right") - 1, 0, max(len(axis) - 2, 0))
    after = np.minimum(before + 1, len(axis) - 1)
    share = (at - axis[before]) / np.maximum(axis[after] - axis[before], 1e-300 + (before == after))
    share[at >= axis[after] - 2 * TOLERANCE_M] = 1
    share[at <= axis[before] + 2 * TOLERANCE_M] = 0
    return [(before, 1 - share), (after, share)]
