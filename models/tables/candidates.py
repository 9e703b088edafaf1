"""Candidates: the site's points crossed with the turbine types."""

from dataclasses import dataclass, replace

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.layout import EMPTY, Layout
from wflo.models.problem import Problem
from wflo.models.turbine import Turbine
from wflo.models.violations import matches


@dataclass(frozen=True, eq=False)
class Candidates:
    """Every turbine that may stand, followed by those that stand already.

    The last `fixed` candidates are the built and the neighbouring turbines, which every layout
    includes; their `point` is -1. `kind` indexes `kinds`. A neighbour's kind has no power, so that
    solvers need not tell it apart.
    """

    x_m: Floats
    y_m: Floats
    kind: Ints
    point: Ints
    kinds: tuple[Turbine, ...]
    fixed: int
    point_ids: tuple[str, ...] | None

    def __len__(self) -> int:
        return len(self.x_m)

    def layout(self, chosen: Ints) -> Layout:
        """The new turbines among the chosen candidates."""
        new = np.sort(chosen[self.point[chosen] >= 0])
        names = tuple(self.kinds[kind].name for kind in self.kind[new])
        ids = None
        if self.point_ids:
            ids = tuple(self.point_ids[point] for point in self.point[new])
        return Layout(self.x_m[new], self.y_m[new], names, ids)

    def matching(self, spots: Layout) -> np.ndarray:
        """Whether each spot (rows) is each new candidate, by position and by type if it has one."""
        names = [self.kinds[kind].name for kind in self.kind]
        return matches(spots, Layout(self.x_m, self.y_m), names) & (self.point >= 0)


def candidates_of(problem: Problem) -> Candidates:
    """List the candidates, leaving out those that no feasible layout can use."""
    site, offered = problem.require_site(), len(problem.turbines)
    point = np.repeat(np.flatnonzero(_usable_points(problem)), offered)
    kind = np.tile(np.arange(offered), len(point) // offered)
    names = [problem.turbines[k].name for k in kind]
    new = Layout(site.x_m[point], site.y_m[point])
    keep = ~matches(problem.constraints.forbidden or EMPTY, new, names).any(axis=0)
    diameter = np.array([turbine.diameter_m for turbine in problem.turbines])[kind]
    for turbine, x, y in zip(*problem.all_turbines(EMPTY), strict=True):
        larger = np.maximum(diameter, turbine.diameter_m)
        keep &= ~problem.constraints.spacing.conflicts(new.x_m - x, new.y_m - y, larger)
    new, point, kind = new.take(keep), point[keep], kind[keep]

    kinds, standing = list(problem.turbines), []
    index = {(t.name, t.hub_height_m, t.diameter_m, True): k for k, t in enumerate(kinds)}
    for group, own in ((problem.built, True), (problem.neighbours, False)):
        for turbine in problem.turbines_of(group):
            key = (turbine.name, turbine.hub_height_m, turbine.diameter_m, own)
            if index.setdefault(key, len(kinds)) == len(kinds):
                kinds.append(turbine if own else _powerless(turbine))
            standing.append(index[key])
    groups = (new, problem.built, problem.neighbours)
    return Candidates(
        x_m=np.concatenate([group.x_m for group in groups]),
        y_m=np.concatenate([group.y_m for group in groups]),
        kind=np.concatenate([kind, np.array(standing, dtype=np.int64)]),
        point=np.concatenate([point, np.full(len(standing), -1)]),
        kinds=tuple(kinds),
        fixed=len(standing),
        point_ids=site.id,
    )


def _usable_points(problem: Problem) -> np.ndarray:
    site = problem.require_site()
    usable = problem.allows(site.x_m, site.y_m)
    refused = [owner.name for owner in site.owners if owner.status == "refused"]
    if refused and site.owner:
        usable &= ~np.isin(site.owner, refused)
    return usable


def _powerless(turbine: Turbine) -> Turbine:
    return replace(turbine, curve=turbine.curve.scaled(0), cost=0, sizing=None)
