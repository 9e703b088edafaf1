"""The candidates and the rules, worked out from the problem alone."""

import numpy as np

from wflo.models.area import covers
from wflo.models.checks import Floats, Ints
from wflo.models.layout import EMPTY, Layout
from wflo.models.problem import Problem
from wflo.models.rules.noise import SHARE_TOLERANCE
from wflo.models.violations import matches
from wflo.verify.archive import Archive, Refuted

ROUNDING = 1e-10
"""Each sum is moved outward by this share of the size of its terms: a million roundings."""


class Choices:
    """The usable points crossed with the types on offer, and then the turbines that stand.

    A feasible layout has one of the `counts`, holds all that are `forced` and no two that
    `conflict`, uses at most `max_owners` of the owners who have yet to agree, and keeps
    ``rows @ x <= limits(its owners)``. The first row is the budget.
    """

    def __init__(self, problem: Problem, archive: Archive) -> None:
        self.problem, site, given = problem, problem.require_site(), problem.constraints
        point, self._offer = _usable(problem)
        self.new, standing = len(point), len(problem.built) + len(problem.neighbours)
        self.turbines, self.x_m, self.y_m = problem.all_turbines(self._offer)
        size = self.new + standing
        if archive.ints("point", -1, len(site.x_m), None)[: self.new].tolist() != point.tolist():
            raise Refuted("its candidates are not those of the problem")
        self.conflict = np.zeros((size, size), bool)
        diameter = np.array([turbine.diameter_m for turbine in self.turbines])
        for i in range(self.new):
            offsets = self.x_m[:i] - self.x_m[i], self.y_m[:i] - self.y_m[i]
            near = given.spacing.conflicts(*offsets, np.maximum(diameter[:i], diameter[i]))
            self.conflict[i, :i] = self.conflict[:i, i] = near
        self.clique = archive.ints("clique", 0, size, size)
        for i, clique in enumerate(self.clique):
            if not self.conflict[i, :i][self.clique[:i] == clique].all():
                raise Refuted(
                    f"the clique of candidate {i} holds one that does not conflict with it"
                )
        low, high = given.count_range
        self.counts = range(low + standing, min(high or size, self.new) + standing + 1)

        def padded(values: np.ndarray, fill: float = 0) -> np.ndarray:
            return np.append(values, np.full(standing, fill))

        land = np.zeros(self.new) if site.cost is None else site.cost[point]
        names = [site.owner[p] if site.owner else "" for p in point]
        self.site_cost = padded(land)
        agreed = [terms for terms in site.owners if terms.status == "agreed"]
        number = {
            n: k for k, n in enumerate(n for n in site.owner_names if _is(problem, n, "open"))
        }
        self.owner = padded(np.array([number.get(name, -1) for name in names]), -1).astype(int)
        self.fee = np.array([site.terms(name).fee for name in number], float)
        self.max_owners = (
            len(number) if given.max_owners is None else given.max_owners - len(agreed)
        )

        spots = matches(given.forced or EMPTY, self._offer, list(self._offer.type or ()))
        sure = spots.sum(axis=1) == 1
        self.forced = np.flatnonzero(padded(spots[sure].any(axis=0), 1))
        sides: list[tuple[Floats, float, float]] = [(padded(spot), 1, 1) for spot in spots[~sure]]
        for zone in given.zones:
            inside = covers(zone.shape, self._offer.x_m, self._offer.y_m)
            sides.append((padded(inside), zone.min, size if zone.max is None else zone.max))
        if given.noise:
            shares = given.noise.shares(self.turbines, self.x_m, self.y_m)
            sides += [(row, 0, 1 + SHARE_TOLERANCE) for row in shares]
        cost = padded(land + np.array([turbine.cost for turbine in self.turbines[: self.new]]))
        ample = np.abs(cost).sum() + self.fee.sum()
        budget = min(given.spending_limit - sum(terms.fee for terms in agreed), ample)
        self.rows = np.array([cost, *(s[0] for s in sides), *(-1.0 * s[0] for s in sides)], float)
        self._limits = np.array([budget, *(s[2] for s in sides), *(-s[1] for s in sides)], float)
        self._limits += ROUNDING * (1 + np.abs(self._limits))
        most = np.maximum(self.rows, 0).sum(axis=1)
        self.binding = np.flatnonzero(most > self.limits(frozenset(range(len(number)))))

    def limits(self, owners: frozenset[int]) -> Floats:
        """The rows' limits for layouts that pay at least these owners' fees."""
        return np.append(self._limits[0] - self.fee[list(owners)].sum(), self._limits[1:])

    def layout(self, chosen: Ints) -> Layout:
        """The new turbines among some candidates."""
        return self._offer.take(np.sort(chosen[chosen < self.new]))


def _usable(problem: Problem) -> tuple[Ints, Layout]:
    """The point of each turbine that breaks no rule by standing where it does, and the turbines."""
    site, given, types = problem.require_site(), problem.constraints, problem.turbines
    refused = [_is(problem, name, "refused") for name in site.owner or [""] * len(site.x_m)]
    allowed = np.flatnonzero(problem.allows(site.x_m, site.y_m) & ~np.array(refused))
    point, names = (
        np.repeat(allowed, len(types)),
        [turbine.name for turbine in types] * len(allowed),
    )
    offer = Layout(site.x_m[point], site.y_m[point], tuple(names))
    diameter = np.tile([turbine.diameter_m for turbine in types], len(allowed))
    barred = matches(given.forbidden or EMPTY, offer, names).any(axis=0)
    for turbine, x, y in zip(*problem.all_turbines(EMPTY), strict=True):
        larger = np.maximum(diameter, turbine.diameter_m)
        barred |= given.spacing.conflicts(offer.x_m - x, offer.y_m - y, larger)
    return point[~barred], offer.take(~barred)


def _is(problem: Problem, owner: str, status: str) -> bool:
    return bool(owner) and problem.require_site().terms(owner).status == status
