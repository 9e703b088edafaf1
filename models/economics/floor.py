"""A lower bound on a farm's cost that is a sum over its turbines."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from wflo.models.checks import TOLERANCE_M, Floats
from wflo.models.economics.prices import Cables
from wflo.models.turbine import Turbine

if TYPE_CHECKING:
    from wflo.models.problem import Problem


class CostFloor:
    """The present cost of a layout is at least `common`, plus for each new turbine its `turbine`,
    its site cost and its `place`. Only open owners' fees and part of the cables are left out.

    **Cables.** Take any network in which each turbine has one cable onward, to another turbine or
    to a substation, whether or not cables cross. Split the price of a metre with load `n` into
    ``per_load * n`` and a rest that is not negative.

    - The power of a turbine at distance `d` from the nearest substation travels at least `d`, and
      adds 1 to the load all the way. That costs ``per_load * d``.
    - Its own cable is at least ``min(link_m, d)`` long, where `link_m` is the least distance
      between two turbines of a layout that bounds cover. No tree has a mean rest below `per_link`,
      so the rests cost ``per_link * link_m`` a turbine, less `relief`, the greatest rest, for each
      metre by which `d` falls short of `link_m`. The least rest may stand for both prices as well.
    """

    def __init__(self, problem: "Problem") -> None:
        assert problem.economics
        self._problem, self._prices = problem, problem.economics
        prices, site = self._prices, problem.site
        fees = sum(owner.fee for owner in site.owners if owner.status == "agreed") if site else 0.0
        upkeep = sum(map(prices.upkeep, problem.turbines_of(problem.built)))
        self.common = prices.fixed_cost + fees + upkeep / prices.annuity
        self.link_m = self.per_link = self.relief = self.per_load = 0.0
        if prices.cables and site:
            self.link_m = _least_link_m(problem)
            distance = prices.cables.distance_m(site.x_m, site.y_m)
            short = np.maximum(self.link_m - distance, 0).mean()
            usual = np.array([self.link_m, -short, distance.mean()])
            rates = _rates(prices.cables.cost_by_load[: problem.constraints.count_range[1]])
            # Solvers count on charges that are not negative.
            rates = rates[(rates[:, 1] - rates[:, 0]) * self.link_m <= self.turbine_range()[0]]
            self.per_link, self.relief, self.per_load = rates[(rates @ usual).argmax()].tolist()

    def turbine(self, turbine: Turbine) -> float:
        """The price of a turbine and the present value of its upkeep."""
        return turbine.cost + self._prices.upkeep(turbine) / self._prices.annuity

    def turbine_range(self) -> tuple[float, float]:
        """Values that enclose `turbine` for the types on offer, at any size that bounds cover."""
        costs = [self.turbine(turbine) for turbine in _extremes(self._problem)]
        return min(costs), max(costs)

    def place(self, x_m: Floats, y_m: Floats) -> Floats:
        """The foundation and the least share of the cables at each position."""
        cables, site = self._prices.cables, self._problem.site
        cost = self._prices.foundations(site.depth if site else None, x_m, y_m)
        return cost + self._cable(cables.distance_m(x_m, y_m)) if cables else cost

    def least_place(self, west: Floats, south: Floats, east: Floats, north: Floats) -> Floats:
        """For each box, a value that `place` is not below wherever the depth is known."""
        table, cables, site = self._prices.foundation, self._prices.cables, self._problem.site
        least = np.zeros(len(west))
        if table and site and site.depth:
            least += table.range(*site.depth.range_m(west, south, east, north))[0]
        if cables:
            x = np.clip(cables.x_m, west[:, None], east[:, None]) - cables.x_m
            y = np.clip(cables.y_m, south[:, None], north[:, None]) - cables.y_m
            least += self._cable(np.hypot(x, y).min(axis=1))
        return least

    def ground_range(self) -> tuple[float, float]:
        """The least and the greatest site cost plus `place`, over the positions that bounds cover.

        On open land the two are enclosed by taking each part at its own extreme.
        """
        site, table, cables = self._problem.site, self._prices.foundation, self._prices.cables
        if site is None:
            return 0.0, 0.0
        listed = np.zeros(len(site.x_m)) if site.cost is None else site.cost
        if not (site.anywhere and site.area):
            ground = listed + self.place(site.x_m, site.y_m)
            return float(ground.min()), float(ground.max())
        parcels = [parcel.cost for parcel in site.area.parcels]
        low, high = 0.0 if parcels else listed.min(), max([listed.max(), *parcels])
        box = np.array(site.area.geometry.bounds) + np.array([-1, -1, 1, 1])
        if table and site.depth:
            depths = site.depth.range_m(*box[:, None])
            least, most = table.range(*depths)
            low, high = low + least[0], high + most[0]
        if cables:
            low += self._cable(np.zeros(1))[0]
            # No point of a box is farther from one substation than the farthest corner.
            x, y = box[[0, 0, 2, 2], None], box[[1, 3, 1, 3], None]
            high += self._cable(np.hypot(x - cables.x_m, y - cables.y_m).max(axis=0)).min()
        return float(low), float(high)

    def _cable(self, distance_m: Floats) -> Floats:
        short = np.maximum(self.link_m - distance_m, 0)
        return self.per_load * distance_m + self.per_link * self.link_m - self.relief * short


def least_network_cost(cables: Cables, x_m: Floats, y_m: Floats) -> float:
    """What any network for these turbines costs at least.

    The reason is that of `CostFloor`, with the least rest for every cable. Together they are at
    least as long as the shortest tree that joins each turbine to some substation.
    """
    reach = cables.distance_m(x_m, y_m)
    distance, tree, outside = float(reach.sum()), 0.0, np.ones(len(x_m), dtype=bool)
    while outside.any():
        last = np.where(outside, reach, np.inf).argmin()
        tree, outside[last] = tree + reach[last], False
        reach = np.minimum(reach, np.hypot(x_m - x_m[last], y_m - y_m[last]))
    lines = _lines_below(cables.cost_by_load[: max(len(x_m), 1)])
    return float((lines @ [tree, distance]).max())


def _rates(prices: Floats) -> Floats:
    """Rows of `per_link`, `relief` and `per_load`, each of which gives a `CostFloor`.

    A tree of `n` turbines has one cable with load `n`, and above it trees of ``n - 1`` in all. That
    gives the least sum of rests for each size, and a network is made of such trees.
    """
    load, found = np.arange(1, len(prices) + 1), []
    for least, slope in _lines_below(prices):
        rest = np.maximum(prices - slope * load, 0)
        tree, forest = np.zeros((2, len(prices) + 1))
        for n in load:
            tree[n] = rest[n - 1] + forest[n - 1]
            forest[n] = (tree[1 : n + 1] + forest[:n][::-1]).min()
        found += [(least, least, slope), ((tree[1:] / load).min(), rest.max(), slope)]
    return np.array(found)


def _lines_below(prices: Floats) -> Floats:
    """Rows ``a, b >= 0`` with ``a + b n <= prices[n - 1]``, among them all the highest such lines.

    Those are flat, pass through the origin, or join the ends of two steps in price.
    """
    load = np.arange(1, len(prices) + 1)
    ends = np.flatnonzero(np.diff(prices, append=np.inf))
    between = [(prices[j] - prices[i]) / (j - i) for i, j in combinations(ends, 2)]
    slope = np.unique(np.minimum([0.0, np.inf, *between], (prices / load).min()))
    return np.column_stack([np.maximum((prices - slope[:, None] * load).min(axis=1), 0), slope])


def _extremes(problem: "Problem") -> Iterator[Turbine]:
    """The types on offer and, on open land, two that enclose the rotor and cost of each `Sizing`.

    Each term of a size's cost is monotone in height and radius, so over a small patch of sizes it
    lies between its values at two corners.
    """
    for turbine in problem.turbines:
        yield turbine
        if (sizing := turbine.sizing) and problem.site and problem.site.anywhere:
            spans = (
                np.array([sizing.hub_height_m, sizing.radius_m]) + np.array([-1, 1]) * TOLERANCE_M
            )
            h, r = np.meshgrid(*(np.linspace(low, high, 65) for low, high in spans))
            terms = np.array([h**0, r, h, r * r, r * h, h * h]).T * sizing.cost_surface
            corners = np.array([terms[1:, 1:], terms[:-1, :-1]])
            for end in (np.min, np.max):
                cost = max(end(end(corners, axis=0).sum(axis=2)), 0)
                yield replace(turbine.resized(turbine.hub_height_m, 2 * end(r)), cost=cost)


def _least_link_m(problem: "Problem") -> float:
    site, smallest = problem.require_site(), min(t.diameter_m for t in _extremes(problem))
    least = problem.constraints.spacing.least_m(smallest)
    if not site.anywhere and len(site.x_m) > 1:
        from scipy.spatial import KDTree

        points = np.column_stack([site.x_m, site.y_m])
        least = max(least, float(KDTree(points).query(points, 2)[0][:, 1].min()))
    return max(least - TOLERANCE_M, 0.0)
