"""The grids of Kalagnanam, Dilkina and Treinish's poster, "Wind Farm Layout Optimization"."""

from functools import partial

import numpy as np

from wflo.instances.builtin import Instance, data_columns
from wflo.models.area import Area
from wflo.models.constraints import Constraints
from wflo.models.curve import Curve
from wflo.models.problem import Problem
from wflo.models.shapes import Polygon
from wflo.models.site import Site
from wflo.models.turbine import Turbine
from wflo.models.wakes.wake import Wake
from wflo.models.wind import Wind

_STEP_M = 40
_POWER_KW = [0, 15, 121, 251, 433, 667, 974, 1319, 1675, 2004, 2281, 2463] + [2500] * 11
_GRIDS = [(11, 11, 9), (12, 12, 10), *((13, rows, 9) for rows in (13, 15, 17, 21, 25))]


def _problem(columns: int, rows: int, count: int) -> Problem:
    east, north = (columns - 1) * _STEP_M, (rows - 1) * _STEP_M
    boundary = Polygon(np.array([0, east, east, 0]), np.array([0, 0, north, north]))
    direction, speed, probability = data_columns("n80-wind.csv")
    return Problem(
        name=f"n80-{columns}x{rows}",
        turbines=(Turbine("N80", 80, 80, Curve.table(np.arange(3, 26), _POWER_KW, 0.8)),),
        wind=Wind(direction, speed, probability),
        wake=Wake("riso", k=0.07, max_angle_deg=20),
        site=Site.grid(Area((boundary,)), _STEP_M),
        constraints=Constraints(count=count, min_spacing_m=160),
    )


INSTANCES = [
    Instance(
        f"n80-{columns}x{rows}",
        f"{count} Nordex N80 on {columns} by {rows} sites (Kalagnanam, Dilkina and Treinish). "
        "Published: grid, count, turbine, wake model. Inferred: the 40 m step, the 160 m spacing "
        "and k. The wind rose is made up, and scaled to the poster's unwaked power.",
        partial(_problem, columns, rows, count),
    )
    for columns, rows, count in _GRIDS
]
