"""Case study 1 of IEA Wind Task 37 (Baker et al. 2019): three circular farms."""

from functools import partial

import numpy as np

from wflo.instances.builtin import Instance
from wflo.models.area import Area
from wflo.models.constraints import Constraints
from wflo.models.curve import Curve
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.shapes import Circle
from wflo.models.site import Site
from wflo.models.turbine import Turbine
from wflo.models.wakes.wake import Wake
from wflo.models.wind import Wind

RADIUS_M = {16: 1300.0, 36: 2000.0, 64: 3000.0}
_BASELINE_RINGS = {16: (5, 10), 36: (5, 12, 18), 64: (5, 12, 18, 28)}
_GRID_STEP_M = {16: 130.0, 36: 200.0, 64: 260.0}
_PER_MILLE = (25, 24, 29, 36, 63, 65, 100, 122, 63, 38, 39, 83, 213, 46, 32, 22)


def baseline(count: int) -> Layout:
    """The study's example layout: a turbine at the centre and evenly spaced rings."""
    rings = _BASELINE_RINGS[count]
    radii = RADIUS_M[count] * np.arange(1, len(rings) + 1) / len(rings)
    points = np.concatenate([[0], *map(_ring, radii, rings)])
    return Layout(points.real, points.imag)


def _ring(radius_m: float, count: int) -> np.ndarray:
    return radius_m * np.exp(2j * np.pi * np.arange(count) / count)


def _site(count: int) -> Site:
    """A square grid about the centre, and points on the rim, where good layouts put many."""
    radius, step = RADIUS_M[count], _GRID_STEP_M[count]
    line = step * np.arange(-(radius // step), radius // step + 1)
    grid = (line + 1j * line[:, None]).ravel()
    rim = _ring(radius, int(2 * np.pi * radius / step))
    points = np.concatenate([grid[np.abs(grid) <= radius - step / 2], rim])
    return Site(points.real, points.imag, area=Area((Circle(0, 0, radius),)))


def _problem(count: int) -> Problem:
    curve = Curve.cubic(3350 / 5.8**3, 8 / 9, cut_in_ms=4, rated_ms=9.8, cut_out_ms=25, origin_ms=4)
    return Problem(
        name=f"iea37-{count}",
        turbines=(Turbine("IEA-3.35", 130, 110, curve),),
        wind=Wind(np.linspace(0, 337.5, 16), np.full(16, 9.8), np.array(_PER_MILLE) / 1000),
        wake=Wake("gaussian", k=0.0324555),
        site=_site(count),
        constraints=Constraints(count=count, min_spacing_m=260),
    )


INSTANCES = [
    Instance(
        f"iea37-{count}",
        f"{count} turbines in a circle of radius {radius:,.0f} m, 9.8 m/s from 16 directions, "
        "Gaussian wakes (IEA Wind Task 37, case study 1). Published, but for the candidates: a "
        f"{_GRID_STEP_M[count]:g} m grid and points on the rim.",
        partial(_problem, count),
    )
    for count, radius in RADIUS_M.items()
]
