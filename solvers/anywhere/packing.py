"""How many turbines fit on the land, or on a part of it."""

import math

import numpy as np
import shapely

from wflo.models.checks import Floats
from wflo.models.problem import Problem
from wflo.solvers.anywhere.terms import MARGIN_M, least_of

DENSITY = 2 / math.sqrt(3)


def room(shapes: np.ndarray, spacing_m: float) -> Floats:
    """For each shape, a number that no set of points in it `spacing_m` apart exceeds.

    By Oler's inequality, a convex set of area `A` and perimeter `P` holds at most
    ``2A/(sqrt(3) s^2) + P/(2s) + 1``, and a set whose diagonal is below `s` holds one.
    """
    if spacing_m <= 0:
        return np.full(len(shapes), np.inf)
    hull = shapely.convex_hull(shapes)
    half_way = np.where(shapely.get_dimensions(hull) == 2, 0.5, 1) * shapely.length(hull)
    most = np.floor(DENSITY * shapely.area(hull) / spacing_m**2 + half_way / spacing_m + 1 + 1e-9)
    west, south, east, north = shapely.bounds(hull).T
    return np.where(np.hypot(east - west, north - south) < spacing_m, 1.0, most)


def least_spacing_m(problem: Problem) -> float:
    """A distance that every new turbine keeps from every other turbine."""
    groups = problem.built, problem.neighbours
    kinds = [*map(least_of, problem.turbines), *(t for g in groups for t in problem.turbines_of(g))]
    return max(problem.constraints.spacing.least_m(min(t.diameter_m for t in kinds)) - MARGIN_M, 0)


def widened_land(problem: Problem) -> shapely.Geometry:
    """A shape that holds every allowed position."""
    assert problem.land
    return problem.land.geometry.buffer(1.1 * problem.land.slack_m + MARGIN_M, join_style="mitre")


def most_turbines(problem: Problem) -> float:
    """A count that no layout exceeds, by the case, the spacing or the budget; perhaps infinite.

    Discs of half the spacing do not overlap, and lie in the land widened by as much.
    """
    rules, spacing, land = problem.constraints, least_spacing_m(problem), widened_land(problem)
    price = min(least_of(turbine).cost for turbine in problem.turbines)
    limits = [rules.count_range[1] or math.inf, rules.spending_limit / price if price else math.inf]
    if spacing and not land.is_empty:
        limits.append(land.buffer(0.505 * spacing).area / (math.pi * spacing**2 / 4))
        limits += [room(np.array([land]), spacing)[0], room(shapely.get_parts(land), spacing).sum()]
    return float(np.floor(min(limits) * (1 + 1e-12)))
