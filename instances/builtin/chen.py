"""The nine landowner cases of Chen and MacDonald."""

import math
from functools import partial

import numpy as np

from wflo.instances.builtin import Instance
from wflo.instances.builtin.mosetti import case_c_wind, steady_wind
from wflo.models.area import Area, Parcel
from wflo.models.constraints import Constraints
from wflo.models.curve import Curve
from wflo.models.economics.objective import Objective
from wflo.models.problem import Problem
from wflo.models.shapes import Polygon
from wflo.models.site import Site
from wflo.models.turbine import Turbine
from wflo.models.wakes.wake import Wake

_CELL_M = 308.0
_WINDS = {
    "uni": "12 m/s from north",
    "four": "12 m/s from the four compass points",
    "rose": "the wind of mosetti-c",
}


def _square(west_m: float, south_m: float, side_m: float) -> Polygon:
    return Polygon(
        west_m + side_m * np.array([0, 1, 1, 0]), south_m + side_m * np.array([0, 0, 1, 1])
    )


def _site() -> Site:
    """Owners 1 to 9 in reading order, from the north-west."""
    side = 4 * _CELL_M
    parcels = tuple(
        Parcel(str(index + 1), _square(side * (index % 3), side * (2 - index // 3), side))
        for index in range(9)
    )
    centres = _square(_CELL_M / 2, _CELL_M / 2, 11 * _CELL_M)
    return Site.grid(Area((centres,), parcels=parcels), _CELL_M)


def _problem(wind: str, owners: int) -> Problem:
    return Problem(
        name=f"chen-{wind}-{owners}",
        turbines=(Turbine("Chen", 77, 80, Curve.cubic(0.3, 8 / 9)),),
        wind=case_c_wind() if wind == "rose" else steady_wind(1 if wind == "uni" else 4),
        wake=Wake("jensen", k=0.5 / math.log(80 / 0.00025)),
        site=_site(),
        constraints=Constraints(min_spacing_m=_CELL_M, max_owners=owners),
        objective=Objective("cost_of_energy"),
    )


INSTANCES = [
    Instance(
        f"chen-{wind}-{owners}",
        f"Any count on the land of at most {owners} of 9 owners, {words} (Chen and MacDonald). "
        "Published: the owners, the 144 cells, the wind speeds and the cost. Inferred: cells of "
        "308 m, the turbine and the wake decay, which reproduce the paper's one-direction results.",
        partial(_problem, wind, owners),
    )
    for wind, words in _WINDS.items()
    for owners in (4, 5, 6)
]
