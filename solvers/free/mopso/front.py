"""Fronts of two objectives: more power and less cost."""

import numpy as np
import shapely

from wflo.models.checks import Floats, Ints


def hull_km2(x_m: Floats, y_m: Floats) -> float:
    """The area of the convex hull of some positions."""
    if len(x_m) < 3:
        return 0.0
    return float(shapely.linestrings(x_m, y_m).convex_hull.area) / 1e6


def front_of(power: Floats, cost: Floats) -> Ints:
    """The points that no other dominates, cheapest first. Of equal points the earliest counts."""
    order = np.lexsort((-power, cost))
    best_before = np.maximum.accumulate(np.append(-np.inf, power[order]))[:-1]
    return order[power[order] > best_before]


def best_ranked(power: Floats, cost: Floats, count: int) -> Ints:
    """`count` points by non-dominated sorting: whole fronts, and an even spread of the last.

    Points with a power of minus infinity come after all others, the earliest first.
    """
    left, taken = np.arange(len(power)), np.empty(0, np.int64)
    while (room := count - len(taken)) > 0:
        front = front_of(power[left], cost[left])
        if not len(front):
            return np.append(taken, left[:room])
        if len(front) > room:
            front = front[np.linspace(len(front) - 1, 0, room).round().astype(int)]
        taken, left = np.append(taken, left[front]), np.delete(left, front)
    return taken


def hypervolume(power: Floats, cost: Floats, worst_power: float, worst_cost: float) -> float:
    """The area that the points dominate, up to a reference point."""
    front = front_of(power, cost)
    widths = np.diff(np.append(np.minimum(cost[front], worst_cost), worst_cost))
    return float(widths @ np.maximum(power[front] - worst_power, 0))
