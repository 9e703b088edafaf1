"""The two fields and two winds of DuPont and Cagan (2013, 2016)."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from wflo.instances.builtin import Instance
from wflo.instances.builtin.mosetti import case_c_wind
from wflo.models.area import Area, Polygon
from wflo.models.constraints import Constraints
from wflo.models.curve import Curve
from wflo.models.economics.objective import Objective
from wflo.models.problem import Problem
from wflo.models.site import Site
from wflo.models.turbine import Sizing, Turbine
from wflo.models.wakes.wake import Wake
from wflo.models.wind import Wind

_FIELDS_KM = {"square": (4, 4), "rect": (8, 2)}
_WINDS = {"uni": "10 m/s from south", "multi": "three speeds from 36 directions"}
_AIR_DENSITY = 1.225
_POWER_COEFFICIENT = 0.5
_COUNT, _SPACING_DIAMETERS = 40, 5
_ROW_M = 2000 / 3
_SIZING = Sizing(
    hub_height_m=(38, 135),
    radius_m=(19, 67),
    radius_per_height=(1 / 3, 1 / 2),
    cost_surface=(2.454e6, -2.161e5, 1.203e4, 6039, 2455, -161.2),
)


def _turbine(name: str, hub_height_m: float, radius_m: float) -> Turbine:
    """CT 8/9 gives the papers' deficit of 2/3 just behind the rotor."""
    coefficient = _AIR_DENSITY / 2 * math.pi * radius_m**2 * _POWER_COEFFICIENT / 1000
    curve = Curve.cubic(coefficient, 8 / 9, cut_in_ms=3, rated_ms=11.5)
    return Turbine(name, 2 * radius_m, hub_height_m, curve, _SIZING.cost(hub_height_m, radius_m))


def _site(east_m: float, north_m: float) -> Site:
    """A column of points for each turbine, so that no two need line up with a wind from south."""
    area = Area((Polygon(np.array([0, east_m, east_m, 0]), np.array([0, 0, north_m, north_m])),))
    rows = np.linspace(0, north_m, round(north_m / _ROW_M) + 1)
    x, y = np.meshgrid(np.linspace(0, east_m, _COUNT), rows)
    return Site(x.ravel(), y.ravel(), area=area)


def _problem(field: str, wind: str) -> Problem:
    south = Wind(np.array([180.0]), np.array([10.0]), np.array([1.0]))
    medium = replace(_turbine("medium", 80, 40), sizing=_SIZING)
    others = ("small", 50, 25), ("large", 114, 57), ("largest", 135, 67)
    return Problem(
        name=f"dupont-{field}-{wind}",
        turbines=(medium, *(_turbine(*size) for size in others)),
        wind=replace(
            south if wind == "uni" else case_c_wind(), shear=0.15567, reference_height_m=80
        ),
        wake=Wake("jensen", k=0.088, rotor="overlap", k_height_exponent=-0.152),
        site=_site(*(1000.0 * km for km in _FIELDS_KM[field])),
        constraints=Constraints(count=_COUNT, min_spacing_d=_SPACING_DIAMETERS),
        objective=Objective("profit", 0.1, years=20, capacity_factor=0.4, upkeep_share=0.007),
    )


INSTANCES = [
    Instance(
        f"dupont-{field}-{wind}",
        f"40 turbines of free size on {east} by {north} km for profit, {text} (DuPont and Cagan "
        "2013, 2016). Published: field, wind, shear, wake decay, spacing and costs. Assumed: Cp, "
        "price, capacity factor, reference height, size limits, and candidates of four types.",
        partial(_problem, field, wind),
    )
    for field, (east, north) in _FIELDS_KM.items()
    for wind, text in _WINDS.items()
]
