"""Horns Rev 1, with the turbine, positions and wind that DTU's PyWake lists."""

from functools import partial

import numpy as np

from wflo.instances.builtin import Instance, data_columns
from wflo.models.area import Area
from wflo.models.constraints import Constraints
from wflo.models.curve import Curve
from wflo.models.problem import Problem
from wflo.models.site import Site
from wflo.models.turbine import Turbine
from wflo.models.violations import ON_POINT_M
from wflo.models.wakes.wake import Wake
from wflo.models.wind import Wind

_POWER_KW = [0, 66.6, 154, 282, 460, 696, 996, 1341, 1661, 1866, 1958, 1988, 1997, 1999] + [
    2000
] * 9
_CT = [
    *(0, 0.818, 0.806, 0.804, 0.805, 0.806, 0.807, 0.793, 0.739, 0.709, 0.409, 0.314),
    *(0.249, 0.202, 0.167, 0.14, 0.119, 0.102, 0.088, 0.077, 0.067, 0.06, 0.053),
]


def _problem(sites: int) -> Problem:
    x, y = data_columns(f"hornsrev-{sites}-sites.csv")
    direction, speed, probability = data_columns("hornsrev-wind.csv")
    return Problem(
        name=f"hornsrev-{sites}",
        turbines=(Turbine("V80", 80, 70, Curve.table(np.arange(3, 26), _POWER_KW, _CT)),),
        wind=Wind(direction, speed, probability),
        wake=Wake("jensen", k=0.04, rotor="overlap"),
        site=Site(x, y, area=Area.around(x, y, ON_POINT_M)),
        constraints=Constraints(count=80, min_spacing_m=320),
    )


INSTANCES = [
    Instance(
        f"hornsrev-{sites}",
        f"80 V80 on the lattice of Horns Rev 1, refined {times} times. Published in DTU's PyWake: "
        "turbine, positions, wind. Chosen here: the refinement, k and the 320 m spacing.",
        partial(_problem, sites),
    )
    for sites, times in ((285, "two"), (1073, "four"))
]
