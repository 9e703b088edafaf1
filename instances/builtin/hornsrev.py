"""Horns Rev 1, with the turbine, positions and wind that DTU's PyWake lists."""

from functools import partial

import numpy as np

from wflo.instances.builtin import Instance, data_columns
from wflo.instances.draft import Draft
from wflo.instances.overrides import Overrides
from wflo.models.area import Area
from wflo.models.constraints import Constraints
from wflo.models.curve import Curve
from wflo.models.problem import Problem
from wflo.models.shapes import Polygon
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
_V80 = Turbine("V80", 80, 70, Curve.table(np.arange(3, 26), _POWER_KW, _CT))
_WAKE = Wake("jensen", k=0.04, rotor="overlap")
_OUTLINE = Polygon(
    np.array([424452, 424315, 424042, 423974, 429014, 429151, 429424, 429492]),
    np.array([6147556, 6148668, 6150891, 6151447, 6151447, 6150335, 6148112, 6147556]),
)
_SQUARE = Polygon(np.array([0, 1000, 1000, 0]), np.array([0, 0, 1000, 1000]))


def _anywhere(name: str, land: Polygon, count: int) -> Problem:
    wind = Wind.weibull(*data_columns("hornsrev-sectors.csv"), step_deg=360)
    draft = Draft(name, (_V80,), wind, vars(_WAKE), {"area": Area((land,))}, {}, [])
    return draft.finish(Overrides(count, min_spacing_m=320, anywhere=True))


def _problem(sites: int) -> Problem:
    x, y = data_columns(f"hornsrev-{sites}-sites.csv")
    direction, speed, probability = data_columns("hornsrev-wind.csv")
    return Problem(
        name=f"hornsrev-{sites}",
        turbines=(_V80,),
        wind=Wind(direction, speed, probability),
        wake=_WAKE,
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
] + [
    Instance(
        name,
        f"{count} V80 anywhere {where}, under the 12 Weibull sectors of Horns Rev 1. Published in "
        "DTU's PyWake: turbine, positions, wind. Chosen here: k and the 320 m spacing.",
        partial(_anywhere, name, land, count),
    )
    for name, where, land, count in (
        ("hornsrev-outline", "inside the outline of the built farm", _OUTLINE, 80),
        ("square-km", "on a flat square kilometre", _SQUARE, 8),
    )
]
