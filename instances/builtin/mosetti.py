"""The three cases of Mosetti, Poloni and Diviacco (1994), as Grady et al. (2005) read them."""

import math
from functools import partial

import numpy as np

from wflo.instances.builtin import Instance, data_columns
from wflo.models.area import Area
from wflo.models.constraints import Constraints
from wflo.models.curve import Curve
from wflo.models.economics.objective import Objective
from wflo.models.problem import Problem
from wflo.models.shapes import Polygon
from wflo.models.site import Site
from wflo.models.turbine import Turbine
from wflo.models.wakes.wake import Wake
from wflo.models.wind import Wind

_WINDS = {
    "a": "12 m/s from north",
    "b": "12 m/s from 36 equally likely directions",
    "c": "three speeds from 36 directions (Feng and Shen's 2015 reading of Mosetti's figure)",
}


def steady_wind(directions: int) -> Wind:
    """12 m/s from equally likely directions, north first."""
    direction = np.arange(directions) * 360 / directions
    return Wind(direction, np.full(directions, 12.0), np.full(directions, 1 / directions))


def case_c_wind() -> Wind:
    """8, 12 and 17 m/s from 36 directions."""
    direction, speed, probability = data_columns("mosetti-c-wind.csv")
    return Wind(direction, speed, probability)


def _problem(case: str) -> Problem:
    centres = Polygon(np.array([100, 1900, 1900, 100]), np.array([100, 100, 1900, 1900]))
    return Problem(
        name=f"mosetti-{case}",
        turbines=(Turbine("Mosetti", 40, 60, Curve.cubic(0.3, 0.88)),),
        wind=case_c_wind() if case == "c" else steady_wind(1 if case == "a" else 36),
        wake=Wake("jensen", k=0.5 / math.log(60 / 0.3), expanded_radius=True),
        site=Site.grid(Area((centres,)), 200),
        constraints=Constraints(min_spacing_m=200),
        objective=Objective("cost_of_energy"),
    )


INSTANCES = [
    Instance(
        f"mosetti-{case}",
        f"Any count on 10 by 10 cells of 200 m, {wind} (Mosetti 1994). Published, with the "
        "conventions of Grady (2005): wakes start at the expanded radius and are felt at the hub.",
        partial(_problem, case),
    )
    for case, wind in _WINDS.items()
]
