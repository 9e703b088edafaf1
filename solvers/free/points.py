"""Positions on the land: at random, along its edges, and closely packed."""

import math

import numpy as np
import shapely

from wflo.models.checks import Floats
from wflo.models.jit import kernel
from wflo.models.problem import Problem
from wflo.solvers.free.land import LandShapes, area_of, on_land, onto_land


def random_points(
    problem: Problem, land: LandShapes, rng: np.random.Generator, count: int
) -> Floats:
    """Rows of (x, y), uniform over the allowed land, however thin. Empty if it has no area."""
    pieces = shapely.get_parts(shapely.constrained_delaunay_triangles(area_of(problem).geometry))
    if not len(pieces):
        return np.empty((0, 2))
    corners, size = shapely.get_coordinates(pieces).reshape(-1, 4, 2)[:, :3], shapely.area(pieces)
    picked = corners[rng.choice(len(size), count, p=size / size.sum())]
    points = (rng.dirichlet(np.ones(3), count)[:, :, None] * picked).sum(axis=1)
    return points[_settle(land, points)]


def edge_points(problem: Problem, land: LandShapes, step_m: float) -> Floats:
    """Rows of (x, y) along the edges of the allowed land, about `step_m` apart."""
    found = [np.empty(0, complex)]
    for ring in shapely.get_rings(shapely.get_parts(area_of(problem).geometry)):
        corners = shapely.get_coordinates(ring) @ [1, 1j]
        along = np.concatenate([[0], np.abs(np.diff(corners)).cumsum()])
        found.append(np.interp(np.arange(0, along[-1], step_m), along, corners))
    points = np.concatenate(found).view(float).reshape(-1, 2)
    return points[_settle(land, points)]


def close_packing(
    problem: Problem, diameter_m: float, rng: np.random.Generator, turn: bool
) -> Floats:
    """The allowed points of a lattice at the least spacing: along an edge, or if `turn`, not."""
    area, spacing = area_of(problem), problem.constraints.spacing
    corners = shapely.get_coordinates(area.geometry) @ [1, 1j]
    first = rng.integers(len(corners) - 1)
    span, axis = np.abs(corners - corners[first]).max(), 1j
    along = across = max(spacing.circle_m(diameter_m), span / 150)
    if spacing.ellipse:
        along, across = np.maximum(spacing.ellipse.half_axes_m(diameter_m), along)
        axis = 1j * np.exp(-1j * math.radians(spacing.ellipse.direction_deg))
    # The lattice is laid out where the ellipse is a unit circle.
    side = (corners[first + 1] - corners[first]) / axis
    angle = rng.uniform(0, math.pi) if turn else math.atan2(side.imag / across, side.real / along)
    reach = int(1.2 * span / min(along, across)) + 1
    index = np.arange(-reach, reach + 1)
    unit = np.exp(1j * angle) * (index[:, None] + index * np.exp(1j * math.pi / rng.choice([2, 3])))
    lattice = corners[first] + axis * (along * unit.real + 1j * across * unit.imag).ravel()
    return np.column_stack([lattice.real, lattice.imag])[area.contains(lattice.real, lattice.imag)]


@kernel
def _settle(land: LandShapes, points: Floats) -> np.ndarray:
    """Nudge points that are just off the land onto it, and say which are on it then."""
    allowed = np.zeros(len(points), np.bool_)
    for row in range(len(points)):
        points[row, 0], points[row, 1] = onto_land(land, points[row, 0], points[row, 1])
        allowed[row] = on_land(land, points[row, 0], points[row, 1])
    return allowed
