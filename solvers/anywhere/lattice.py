"""Regular arrays: the points of a lattice that lie on the land, and those that are built on."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from wflo.models.area import covers
from wflo.models.checks import Floats, Ints
from wflo.models.layout import EMPTY, Layout
from wflo.models.problem import Problem
from wflo.models.wind import Wind

_MOST_POINTS = 50_000
_RASTER = 70


class Lattice(NamedTuple):
    """The points ``origin + i u + j v``, as complex numbers, for some `turbines` of one `kind`.

    `thrift` is how much a point's use of the budget and the noise limits counts against its yield.
    """

    origin: complex
    u: complex
    v: complex
    turbines: int
    kind: int = 0
    thrift: float = 0.0

    def scaled(self, factor: float) -> "Lattice":
        """The same shape about the same origin."""
        return self._replace(u=factor * self.u, v=factor * self.v)

    def reduced(self) -> "Lattice":
        """The same points, with the two shortest steps as `u` and `v`."""
        u, v = self.u, self.v
        while abs(v := v - round((v / u).real) * u) < abs(u) and v:
            u, v = v, u
        return self._replace(u=u, v=v)


class Surveyor:
    """Lays lattices on a problem's land. Forced turbines are added where they must stand."""

    def __init__(self, problem: Problem) -> None:
        assert problem.land
        self._problem, self._land, self._rules = problem, problem.land, problem.constraints
        self.corners = shapely.get_coordinates(problem.land.geometry.convex_hull) @ [1, 1j]
        self._forced = forced = self._rules.forced or EMPTY
        self._names = [turbine.name for turbine in problem.turbines]
        standing, x, y = problem.all_turbines(EMPTY)
        widest = max(turbine.diameter_m for turbine in problem.turbines) if forced.type else 0
        self._taken = np.append(x + 1j * y, forced.x_m + 1j * forced.y_m)[:, None]
        self._taken_m = np.array([t.diameter_m for t in standing] + [widest] * len(forced))[:, None]
        self._sample, self._yields = self._survey()
        site = problem.require_site()
        self._owned = site.cost is not None or site.owner is not None
        self.is_even = not self._owned and not np.ptp(self._yields) and not len(self._taken)
        self._refused = [owner.name for owner in site.owners if owner.status == "refused"]

    def _survey(self) -> tuple[KDTree, Floats]:
        """Some points of the land, and by type the unwaked score at each, up to a constant."""
        problem, site, wind = self._problem, self._problem.require_site(), self._problem.wind
        west, south, east, north = self._land.geometry.bounds
        raster = np.meshgrid(np.linspace(west, east, _RASTER), np.linspace(south, north, _RASTER))
        x, y = np.append(raster[0], site.x_m[:_RASTER]), np.append(raster[1], site.y_m[:_RASTER])
        inside = self._land.contains(x, y)
        x, y = (v[inside if inside.any() else slice(1)] for v in (x, y))
        yields = np.zeros((len(self._names), len(x))) - problem.goal.place_kw(x, y)
        if wind.map:
            shear = {"shear": wind.shear, "reference_height_m": wind.reference_height_m}
            wind = Wind.mapped(wind.map, step_deg=360, **shear)  # type: ignore[arg-type]
            for row, turbine in zip(yields, problem.turbines, strict=True):
                power = turbine.curve.power_kw(wind.speed_at(turbine.hub_height_m))
                row += power @ wind.probability_at(x, y, turbine.hub_height_m)
        return KDTree(np.column_stack([x, y])), yields

    def is_spaced(self, lattice: Lattice) -> bool:
        """Whether a reduced lattice keeps the spacing rules, as far as its nearer points show."""
        steps = (np.arange(4)[:, None] * lattice.v + np.arange(-4, 5) * lattice.u).ravel()[5:]
        diameter = self._problem.turbines[lattice.kind].diameter_m
        return not self._rules.spacing.conflicts(steps.real, steps.imag, diameter).any()

    def points(self, lattice: Lattice) -> np.ndarray:
        """Its points on the land that are clear of the turbines which stand or are forced."""
        origin, u, v = lattice[:3]
        area, offset = (u.conjugate() * v).imag, self.corners - origin
        i, j = (offset.conj() * v).imag / area, (u.conjugate() * offset).imag / area
        if not (np.ptp(i) + 1) * (np.ptp(j) + 1) < _MOST_POINTS:
            return np.empty(0, complex)
        i, j = (
            np.arange(math.ceil(n.min() - 1e-6), math.floor(n.max() + 1e-6) + 1) for n in (i, j)
        )
        z = (origin + i * u + j[:, None] * v).ravel()
        z = z[self._land.contains(z.real, z.imag)]
        if len(self._taken):
            larger = np.maximum(self._taken_m, self._problem.turbines[lattice.kind].diameter_m)
            apart = z - self._taken
            z = z[~self._rules.spacing.conflicts(apart.real, apart.imag, larger).any(axis=0)]
        return z

    def layout(self, lattice: Lattice, z: np.ndarray) -> tuple[Layout, Floats]:
        """The turbines that fit on these points, and their site costs.

        The best yields come first, and among equal ones the nearest to the origin, so that on even
        land the array has no holes. A point is passed over if it would break a rule.
        """
        forced, name, site = self._forced, self._names[lattice.kind], self._problem.require_site()
        types = (*(forced.type or [name] * len(forced)), *[name] * len(z))
        every = Layout(np.append(forced.x_m, z.real), np.append(forced.y_m, z.imag), types)
        cost, owner = site.land_under(every) if self._owned else (np.zeros(len(every)), [])
        uses, limits = self._rows(every, cost)
        merit = -self._problem.goal.charge_per_cost * cost
        if np.ptp(self._yields):
            nearest = self._sample.query(np.column_stack([every.x_m, every.y_m]))[1]
            merit += self._yields[lattice.kind, nearest]
        load = (uses / np.maximum(limits, 1e-9)[:, None]).clip(0, 1).sum(axis=0)
        merit -= lattice.thrift * (np.ptp(self._yields) + 1) * lattice.turbines * load
        merit[: len(forced)] = np.inf
        order = np.lexsort((np.abs(every.x_m + 1j * every.y_m - lattice.origin), -merit))
        for zone in self._rules.zones:
            needed = order[covers(zone.shape, every.x_m, every.y_m)[order]][: zone.min]
            order = order[
                np.argsort(~np.isin(order, needed) & (order >= len(forced)), kind="stable")
            ]
        if len(limits) or owner:
            order = self._within_rules(order, lattice.turbines, uses, limits, owner)
        chosen = np.sort(order[: lattice.turbines])
        return every.take(chosen), cost[chosen]

    def _rows(self, every: Layout, cost: Floats) -> tuple[Floats, Floats]:
        """Each turbine's use of the budget, which comes first, of the zones and of the noise."""
        problem, rules, uses, limits = self._problem, self._rules, [], []
        if rules.budget is not None:
            uses, limits = [cost + [t.cost for t in problem.turbines_of(every)]], [rules.budget]
        for zone in rules.zones:
            if zone.max is not None:
                uses.append(covers(zone.shape, every.x_m, every.y_m).astype(float))
                limits.append(zone.max)
        if rules.noise:
            shares = rules.noise.shares(*problem.all_turbines(every))
            uses += list(shares[:, : len(every)])
            limits += list(1 - shares[:, len(every) :].sum(axis=1))
        return np.reshape(uses, (len(limits), len(every))), np.array(limits, float)

    def _within_rules(
        self, order: Ints, count: int, uses: Floats, limits: Floats, owner: list[str]
    ) -> Ints:
        rules, site, chosen = self._rules, self._problem.require_site(), list[int]()
        signed = {terms.name for terms in site.owners if terms.status == "agreed"}
        is_budget = np.arange(len(limits)) == (-1 if rules.budget is None else 0)
        left = limits - is_budget * sum(site.terms(name).fee for name in signed)
        for i in order.tolist():
            new = {owner[i]} - signed - {""} if owner else set()
            after = left - uses[:, i] - is_budget * sum(site.terms(name).fee for name in new)
            crowded = rules.max_owners is not None and len(signed | new) > rules.max_owners
            if not (crowded or (after < 0).any() or new.intersection(self._refused)):
                left, signed = after, signed | new
                chosen.append(i)
                if len(chosen) == count:
                    break
        return np.array(chosen, np.int64)
