"""The adjacent plots of land on which stages are built."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import shapely

from wflo.models.area import Circle, Polygon, Shape
from wflo.models.errors import InputError, unknown
from wflo.models.problem import Problem

_HALVINGS = 40
_SLIVER = 1e-3


def given_plots(problem: Problem, plots: Sequence[str | Shape]) -> list[Shape]:
    """The user's plots: shapes, or the names of zones of the case. They may only touch."""
    zones = {zone.name: zone.shape for zone in problem.constraints.zones}
    for plot in plots:
        if not isinstance(plot, Polygon | Circle) and plot not in list(zones):
            if not zones:
                raise InputError(f"plots: {plot!r} names no zone; the case has none")
            raise InputError(f"plots: {unknown('zone', plot, zones)}")
    shapes = [zones[plot] if isinstance(plot, str) else plot for plot in plots]
    for (a, first), (b, second) in combinations(enumerate(shapes, 1), 2):
        if first.geometry.intersection(second.geometry).area > _SLIVER * first.geometry.area:
            raise InputError(f"plots: those of stages {a} and {b} overlap")
    return shapes


def strips(problem: Problem, sizes: Sequence[int]) -> list[Shape]:
    """Strips across the longer side of the site, with usable land in proportion to `sizes`.

    They follow each other from west to east, or from south to north.
    """
    site = problem.require_site()
    assert site.area and problem.land
    refused = [p.shape for p in site.area.parcels if site.terms(p.owner).status == "refused"]
    land = problem.land.geometry.difference(shapely.union_all([s.geometry for s in refused]))
    if land.is_empty:
        raise InputError("the site has no usable land to divide into plots")
    low, high = np.reshape(land.bounds, (2, 2))
    axis = int(np.argmax(high - low))

    def strip(start: float, end: float) -> Polygon:
        (west, east), (south, north) = [
            (start, end) if side == axis else (low[side], high[side]) for side in (0, 1)
        ]
        return Polygon(np.array([west, east, east, west]), np.array([south, south, north, north]))

    cuts = [low[axis]]
    for share in np.cumsum(sizes)[:-1] / sum(sizes):
        before, beyond = cuts[-1], high[axis]
        for _ in range(_HALVINGS):
            middle = (before + beyond) / 2
            if land.intersection(strip(low[axis], middle).geometry).area < share * land.area:
                before = middle
            else:
                beyond = middle
        cuts.append(round(beyond, 3))
    return [strip(start, end) for start, end in zip(cuts, [*cuts[1:], high[axis]], strict=True)]
