"""The two wind scenarios of Kusiak and Song (2010), as Veeramachaneni et al. use them."""

from functools import partial

import numpy as np

from wflo.instances.builtin import Instance
from wflo.models.area import Area
from wflo.models.checks import Floats
from wflo.models.constraints import Constraints
from wflo.models.curve import Curve
from wflo.models.problem import Problem
from wflo.models.shapes import Polygon
from wflo.models.site import Site
from wflo.models.turbine import Turbine
from wflo.models.wakes.wake import Wake
from wflo.models.wind import Wind

# Sectors of 15 degrees, by where the wind blows to, anticlockwise from east.
# fmt: off
_SCALE_MS = {
    1: [13] * 24,
    2: [7, 5, 5, 5, 5, 4, 5, 6, 7, 7, 8, 9.5,
        10, 8.5, 8.5, 6.5, 4.6, 2.6, 8, 5, 6.4, 5.2, 4.5, 3.9],
}
_PROBABILITY = {
    1: [0] + [0.01] * 4 + [0.2, 0.6] + [0.01] * 16 + [0],
    2: [0.0002, 0.008, 0.0227, 0.0242, 0.0225, 0.0339, 0.0423, 0.029, 0.0617, 0.0813, 0.0994,
        0.1394, 0.1839, 0.1115, 0.0765, 0.008, 0.0051, 0.0019, 0.0012, 0.001, 0.0017, 0.0031,
        0.0097, 0.0317],
}
# fmt: on
_WINDS = {1: "strong wind, mostly from south", 2: "moderate wind, mostly from east"}


def _expected_power_curve() -> Curve:
    """Mean power against the Weibull scale `c`, at shape 2, as cubic Hermite pieces.

    The turbine gives ``140.86 v - 500`` kW from 3.5 to 14 m/s, taken at the midpoints of bins of
    0.5 m/s, and then 1,500 kW. So each bin edge `v` adds a rise in power, with the probability
    ``exp(-(v/c)^2)`` that the wind exceeds it.
    """
    edges = np.arange(3.5, 14.25, 0.5)
    rises = np.diff([0, *(140.86 * (edges[:-1] + 0.25) - 500), 1500])
    scale: Floats = np.concatenate([np.arange(5, 140) / 10, np.geomspace(14, 200, 20)])
    ratio = (edges / scale[:, None]) ** 2
    power, slope = np.exp(-ratio) @ rises, (2 * ratio * np.exp(-ratio)) @ rises / scale
    step = np.diff(scale)
    chord, left, right = np.diff(power) / step, slope[:-1], slope[1:]
    square, cube = (3 * chord - 2 * left - right) / step, (left + right - 2 * chord) / step**2
    return Curve(scale, np.column_stack([power[:-1], left, square, cube]), np.array([0.8]))


def square_site(side_m: float) -> Site:
    """A square with 33 by 33 candidates."""
    square = Polygon(side_m * np.array([0, 1, 1, 0]), side_m * np.array([0, 0, 1, 1]))
    return Site.grid(Area((square,)), side_m / 32)


def _problem(scenario: int) -> Problem:
    direction = 270 - (7.5 + 15 * np.arange(24))
    return Problem(
        name=f"kusiak-{scenario}",
        turbines=(Turbine("Kusiak", 77, 80, _expected_power_curve()),),
        wind=Wind(direction, np.array(_SCALE_MS[scenario]), np.array(_PROBABILITY[scenario])),
        wake=Wake("jensen", k=0.075),
        site=square_site(10_000),
        constraints=Constraints(count=(1, 200), min_spacing_m=308),
    )


INSTANCES = [
    Instance(
        f"kusiak-{scenario}",
        f"Up to 200 turbines in 10 by 10 km, {words} (Veeramachaneni et al.). Published, with the "
        "conventions of the GECCO WindFLO evaluator; the candidate grid is our own. A wake scales "
        "the Weibull c, so each direction is one state at speed c, and the turbine's curve is its "
        "mean power against c.",
        partial(_problem, scenario),
    )
    for scenario, words in _WINDS.items()
]
