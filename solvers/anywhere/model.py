"""From a problem and cells that cover its land to a quadratic above every layout's score."""

import math
from collections.abc import Callable

import numpy as np
import shapely

from wflo.models.checks import Floats
from wflo.models.problem import Problem
from wflo.models.tables.candidates import candidates_of
from wflo.solvers.anywhere.cells import Cells
from wflo.solvers.anywhere.climate import Climate
from wflo.solvers.anywhere.offsets import Offsets, offset_costs
from wflo.solvers.anywhere.packing import least_spacing_m, room, widened_land
from wflo.solvers.anywhere.pairs import depths_behind, pair_costs
from wflo.solvers.anywhere.relaxation import Quadratic
from wflo.solvers.anywhere.terms import charges, conflicts, least_of, rows_over, site_costs


class LandModel:
    """Makes the quadratic for any cells. It leaves wakes out until `add_wakes` is called."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.spacing_m = problem, least_spacing_m(problem)
        spots, land = candidates_of(problem), widened_land(problem)
        fixed = slice(len(spots) - spots.fixed, None)
        self._standing = Cells(
            shapely.points(spots.x_m[fixed], spots.y_m[fixed]), spots.kind[fixed]
        )
        types = len(problem.turbines)
        self.whole = Cells(np.array([land] * types), np.arange(types))
        west, south, east, north = shapely.total_bounds([land, *self._standing.shapes])
        self._origin = np.array([west + east, south + north]) / 2
        self._span_m = 1.001 * math.hypot(east - west, north - south) + 1
        self.climate = Climate(problem, spots.kinds, self._span_m)
        sizes = [*map(least_of, spots.kinds[:types]), *spots.kinds[types:]]
        self._diameter_m = np.array([kind.diameter_m for kind in sizes])
        self.offsets: Offsets | None = None

    def add_wakes(self, most: int, fine: int, check: Callable[[], None] = lambda: None) -> None:
        """Work out the pairs' costs for up to `most` new turbines. `check` may raise to give up."""
        most += len(self._standing)
        self.offsets = offset_costs(self.climate, self.spacing_m, self._span_m, most, fine, check)

    def quadratic(self, cells: Cells) -> Quadratic:
        """It holds for the layouts that lie in these cells. Standing turbines are folded in."""
        problem, size, every = self.problem, len(cells), cells.joined(self._standing)
        top, felt = self.climate.over(every.boxes, every.kind)
        pair = self._pairs(every, size, felt)
        apart = conflicts(problem, every.boxes, self._diameter_m[every.kind])
        cost = site_costs(problem.require_site(), cells)
        usable = np.isfinite(cost) & ~apart[:size, size:].any(axis=1)
        cost = np.where(usable, cost, 0)
        single = charges(problem, cells, cost) - top[:size] + 2 * pair[:size, size:].sum(axis=1)
        constant = float(top[size:].sum() - pair[size:, size:].sum())
        pair = np.where(apart, np.inf, pair)[:size, :size]
        holds = np.where(apart.diagonal()[:size], 1, room(cells.shapes, self.spacing_m)) * 1.0
        rows = rows_over(problem, cells, cost)
        uses = np.array([row.uses for row in rows]).reshape(len(rows), size)
        limits, names = np.array([row.limit for row in rows]), [row.name for row in rows]
        return Quadratic(constant, single, pair, np.where(usable, holds, 0), uses, limits, names)

    def _pairs(self, every: Cells, size: int, felt: np.ndarray) -> Floats:
        """Standing turbines need not keep the spacing. One that does not is no source here."""
        if self.offsets is None:
            return np.zeros((len(every), len(every)))
        extents = every.extents(self.climate.directions, self._origin)
        depth, share = depths_behind(self.offsets, extents, felt)
        x, y = self._standing.centres.T
        near = np.hypot(x - x[:, None], y - y[:, None]) < self.spacing_m
        share[:, size:][:, np.tril(near, -1).any(axis=1)] = 0
        share[size:, size:][near] = 0
        pair = pair_costs(self.offsets, every.boxes, every.kind, depth, share, self.spacing_m)
        np.fill_diagonal(pair[size:, size:], 0)
        return pair
