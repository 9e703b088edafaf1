"""The rules and the costs, each at its mildest over a cell."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from wflo.models.area import Circle, Shape
from wflo.models.checks import TOLERANCE_M, Bools, Floats
from wflo.models.layout import EMPTY
from wflo.models.problem import Problem
from wflo.models.rules.noise import SHARE_TOLERANCE
from wflo.models.site import Site
from wflo.models.turbine import Turbine
from wflo.solvers.anywhere.cover import Cover

MARGIN_M = 10 * TOLERANCE_M
"""More than any rule forgives."""


class CellRow(NamedTuple):
    """Every layout has ``uses @ x <= limit``, with `x` turbines in each cell."""

    name: str
    uses: Floats
    limit: float


def least_of(turbine: Turbine) -> Turbine:
    """A turbine that is no larger and no dearer than any size of this type."""
    if not (sizing := turbine.sizing):
        return turbine
    h, r = (
        np.linspace(max(low - MARGIN_M, low / 2), high + MARGIN_M, 65)
        for low, high in (sizing.hub_height_m, sizing.radius_m)
    )
    h, r = np.meshgrid(h, r)
    # Each term of the cost is monotone in both, so over a patch it is least at one of two corners.
    terms = np.array([h * 0 + 1, r, h, r * r, r * h, h * h]).T * sizing.cost_surface
    cost = np.minimum(terms[1:, 1:], terms[:-1, :-1]).sum(axis=2).min()
    small = turbine.resized(turbine.hub_height_m, 2 * min(float(r.min()), turbine.radius_m))
    return replace(small, cost=float(np.clip(cost, 0, turbine.cost)))


def charges(problem: Problem, cells: Cover, site_cost: Floats) -> Floats:
    """The least that a turbine takes from the score in each cell."""
    goal = problem.goal
    own = np.array([goal.turbine_kw(least_of(turbine)) for turbine in problem.turbines])
    return own[cells.kind] + goal.charge_per_cost * site_cost + goal.least_place_kw(*cells.boxes)


def site_costs(site: Site, cells: Cover) -> Floats:
    """The least site cost in each cell, which is infinite where all its owners have refused."""
    refused = [owner.name for owner in site.owners if owner.status == "refused"]
    cost = np.zeros(len(site.x_m)) if site.cost is None else site.cost
    cost = np.where(np.isin(site.owner or "", refused), np.inf, cost)
    assert site.area
    parcels, points = site.area.parcels, np.column_stack([site.x_m, site.y_m])
    if not parcels and cost.min() == cost.max():
        return np.full(len(cells), cost[0])
    tree, radius = KDTree(points), cells.size_m / 2 + MARGIN_M
    if not parcels:  # A position's nearest point is no farther from it than the centre's.
        radius = 2 * radius + tree.query(cells.centres)[0]
    near = tree.query_ball_point(cells.centres, radius)
    least = np.array([cost[some].min(initial=np.inf) for some in near])
    for parcel in parcels:
        if parcel.owner not in refused:
            touched = _touches(parcel.shape, cells)
            least[touched] = np.minimum(least[touched], parcel.cost)
    owned = [parcel.shape for parcel in parcels]
    for shape in site.area.boundaries if parcels else ():
        if shape not in owned:
            whole = shape.geometry
            if isinstance(shape, Circle):
                whole = whole.buffer(2 * site.area.slack_m)
            rest = whole.difference(shapely.union_all([part.geometry for part in owned]))
            least[shapely.dwithin(rest, cells.shapes, MARGIN_M)] = 0
    return least


def rows_over(problem: Problem, cells: Cover, site_cost: Floats) -> list[CellRow]:
    """Budget, noise, zones and forced positions. Open owners' fees and their number are relaxed."""
    rules, site, rows = problem.constraints, problem.require_site(), []
    if rules.budget is not None:
        fees = sum(owner.fee for owner in site.owners if owner.status == "agreed")
        price = np.array([least_of(turbine).cost for turbine in problem.turbines])
        rows.append(
            CellRow("the budget", price[cells.kind] + site_cost, rules.spending_limit - fees)
        )
    for zone in rules.zones:
        if zone.min:
            rows.append(
                CellRow(f"zone {zone.name}", -_touches(zone.shape, cells).astype(float), -zone.min)
            )
        if zone.max is not None:
            inside = shapely.covers(zone.shape.geometry, cells.shapes)
            rows.append(CellRow(f"zone {zone.name}", 1.0 * inside, zone.max))
    forced, names = rules.forced or EMPTY, np.array([t.name for t in problem.turbines])
    for index, spot in enumerate(shapely.points(forced.x_m, forced.y_m)):
        holds = shapely.dwithin(spot, cells.shapes, MARGIN_M)
        if forced.type:
            holds &= names[cells.kind] == forced.type[index]
        rows.append(CellRow(f"forced position {index + 1}", -1.0 * holds, -1))
    return rows + _noise_rows(problem, cells)


def _noise_rows(problem: Problem, cells: Cover) -> list[CellRow]:
    """A turbine whose height is open counts as silent."""
    if not (noise := problem.constraints.noise):
        return []
    left = 1 + SHARE_TOLERANCE - noise.shares(*problem.all_turbines(EMPTY)).sum(axis=1)
    spots = np.array([noise.x_m, noise.y_m])[:, :, None]
    low, high = cells.boxes[:2, None] - spots, cells.boxes[2:, None] - spots
    near, far = np.hypot(*np.maximum(low, -high).clip(0)), np.hypot(*np.maximum(high, -low))
    energy = np.zeros_like(far)
    for k, turbine in enumerate(problem.turbines):
        if not turbine.sizing:
            mine, height = cells.kind == k, noise.height_m[:, None]
            energy[:, mine] = noise.energy(turbine, far[:, mine], height, near[:, mine])
    shares = energy / 10 ** (noise.limit_db[:, None] / 10)
    names = [f"the noise limit at {name}" for name in noise.name]
    return [CellRow(*row) for row in zip(names, shares, left, strict=True)]


def _touches(shape: Shape, cells: Cover) -> Bools:
    if isinstance(shape, Circle):
        centre = shapely.Point(shape.x_m, shape.y_m)
        return shapely.dwithin(centre, cells.shapes, shape.radius_m + MARGIN_M)
    return shapely.dwithin(shape.geometry, cells.shapes, MARGIN_M)
