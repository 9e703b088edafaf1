"""What a turbine earns and uses in each cell at best, before the wakes among the new turbines."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from wflo.models.checks import Floats, Ints
from wflo.models.jit import kernel
from wflo.models.problem import Problem
from wflo.models.tables.candidates import candidates_of
from wflo.models.tables.response import interpolate
from wflo.models.wakes.compiled import WakeKernel, kernel_of, least, reach, weight_of
from wflo.models.wakes.model import Pair
from wflo.solvers.anywhere.cliques import Berths, berths_of, crowded
from wflo.solvers.anywhere.cover import Cover
from wflo.solvers.anywhere.packing import least_spacing_m, room, widened_land
from wflo.solvers.anywhere.terms import MARGIN_M, charges, least_of, rows_over, site_costs
from wflo.solvers.anywhere.yields import Yields

_MOST_SHADING = 2e8


class Linear(NamedTuple):
    """With `x` turbines in each cell, a layout scores at most ``constant - (single + shade) @ x``.

    `shade` is the loss to standing turbines. Without it, the loss that the new turbines cause each
    other may be taken off instead, by the `felt` shares of `Yields`. A cell holds at most `room`
    turbines, and every layout has ``rows @ x <= limits``.
    """

    constant: float
    single: Floats
    shade: Floats
    felt: np.ndarray
    room: Floats
    rows: Floats
    limits: Floats
    row_names: list[str]
    berths: Berths

    def take(self, index: Ints) -> "Linear":
        """The same over some of the cells."""
        berths = self.berths._replace(
            boxes=self.berths.boxes[index], needs=self.berths.needs[index]
        )
        by_cell = (values[index] for values in self[1:5])
        return Linear(self.constant, *by_cell, self.rows[:, index], *self[6:8], berths)  # type: ignore


class LandModel:
    """A problem's land, and the `Linear` for any cells of it."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.spacing_m = problem, least_spacing_m(problem)
        spots, self.land = candidates_of(problem), widened_land(problem)
        fixed, types = slice(len(spots) - spots.fixed, None), len(problem.turbines)
        points = shapely.points(spots.x_m[fixed], spots.y_m[fixed])
        self._standing = Cover(points, spots.kind[fixed])
        self.whole = Cover(np.array([self.land] * types), np.arange(types))
        west, south, east, north = shapely.total_bounds([self.land, *points])
        self.yields = Yields(problem, spots.kinds, math.hypot(east - west, north - south) + 1)
        kinds = [*map(least_of, spots.kinds[:types]), *spots.kinds[types:]]
        self._sizes = np.array([(kind.radius_m, kind.hub_height_m) for kind in kinds])
        top, felt = self.yields.over(self._standing.boxes, self._standing.kind)
        self._constant = float((top - self._shade(self._standing, felt)).sum())

    def linear(self, cells: Cover) -> Linear:
        """It holds for the layouts that lie in these cells."""
        problem, every = self.problem, cells.joined(self._standing)
        top, felt = self.yields.over(cells.boxes, cells.kind)
        berths = berths_of(problem.constraints.spacing, every.boxes, 2 * self._sizes[every.kind, 0])
        alone, blocked = crowded(berths, len(cells))
        cost = site_costs(problem.require_site(), cells)
        usable = np.isfinite(cost) & ~blocked
        cost = np.where(usable, cost, 0)
        holds = np.where(usable, np.where(alone, 1, room(cells.shapes, self.spacing_m)), 0)
        rows = rows_over(problem, cells, cost)
        uses = np.array([row.uses for row in rows]).reshape(len(rows), len(cells))
        limits, names = np.array([row.limit for row in rows], float), [row.name for row in rows]
        single, shade = charges(problem, cells, cost) - top, self._shade(cells, felt)
        return Linear(self._constant, single, shade, felt, holds, uses, limits, names, berths)

    def _shade(self, cells: Cover, felt: np.ndarray) -> Floats:
        """The loss under the least weights that the standing turbines cast on each cell."""
        yields, standing, shade = self.yields, self._standing, np.zeros(len(cells))
        classes, problem = yields.classes, self.problem
        if 0 < len(standing) * len(cells) * len(classes.ct) < _MOST_SHADING:
            wake = kernel_of(problem.wake, problem.wind.turbulence_intensity)
            direction = np.searchsorted(yields.directions, classes.direction_deg)
            for flow, angle in enumerate(np.radians(classes.direction_deg)):
                sources = standing.centres, standing.kind, yields.thrusts[flow]
                given = *sources, cells.boxes, cells.kind, self._sizes, yields.loss, flow
                shade += felt[:, direction[flow]] * _lost(wake, angle, *given)
        return shade * (1 - 1e-7)


@kernel
def _lost(
    wake: WakeKernel,
    angle: float,
    spots: Floats,
    source: Ints,
    thrusts: Floats,
    boxes: Floats,
    target: Ints,
    sizes: Floats,
    loss: Floats,
    flow: int,
) -> Floats:
    east, north, weights = -math.sin(angle), -math.cos(angle), np.zeros(len(target))
    for i, a in enumerate(source):
        k = wake.k * sizes[a, 1] ** wake.k_height_exponent
        rest = thrusts[a, 0], thrusts[a, 1], k, wake.turbulence, wake.settings
        width, spread = reach(wake, Pair(sizes[a, 0], sizes[a, 0], sizes[a, 1], sizes[a, 1], *rest))
        slope = math.tan(spread)
        for j, b in enumerate(target if thrusts[a, 0] > 0 else target[:0]):
            w, h = (boxes[2, j] - boxes[0, j]) / 2, (boxes[3, j] - boxes[1, j]) / 2
            dx, dy = boxes[0, j] + w - spots[i, 0], boxes[1, j] + h - spots[i, 1]
            x, deep = dx * east + dy * north, w * abs(east) + h * abs(north) + MARGIN_M
            y = abs(dx * north - dy * east) + w * abs(north) + h * abs(east) + MARGIN_M
            if y < width + x * slope:
                pair = Pair(sizes[a, 0], sizes[b, 0], sizes[a, 1], sizes[b, 1], *rest)
                weights[j] += weight_of(least(wake, x - deep, x + deep, y, pair), wake.squares)
    for j, b in enumerate(target):
        weights[j] = interpolate(loss, b, flow, weights[j])
    return weights
