"""Turbines at free positions, in the form that kernels take."""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import entry_inline
from wflo.models.layout import Layout
from wflo.models.problem import Problem

VACANT = -1
"""The kind of a slot that holds no turbine."""


class Spot(NamedTuple):
    """One turbine. `kind` indexes `Problem.turbines`; the other fields are floats, in metres."""

    x: float
    y: float
    kind: int
    hub: float
    radius: float


class Placement(NamedTuple):
    """The fields of `Spot`, as arrays.

    The first `slots` entries are for new turbines, and any may be `VACANT`. The built and then the
    neighbouring turbines follow and never change; their kinds index `Problem.types`.
    """

    x: Floats
    y: Floats
    kind: Ints
    hub: Floats
    radius: Floats
    slots: int

    def clone(self) -> "Placement":
        """A copy that shares no array."""
        x, y, kind, hub, radius, slots = self
        return Placement(x.copy(), y.copy(), kind.copy(), hub.copy(), radius.copy(), slots)

    def arranged(self, order: Ints, spare: int = 0) -> "Placement":
        """A copy with only these slots, in this order, and then `spare` vacant ones."""
        keep = np.concatenate([order, np.zeros(spare, int), np.arange(self.slots, len(self.x))])
        x, y, kind, hub, radius = (column[keep] for column in self[:5])
        kind[len(order) : len(order) + spare] = VACANT
        return Placement(x, y, kind, hub, radius, len(order) + spare)

    @property
    def filled(self) -> Ints:
        """The slots that hold a new turbine."""
        return np.flatnonzero(self.kind[: self.slots] != VACANT)


@entry_inline
def spot_at(placed: Placement, i: int) -> Spot:
    """The turbine in slot `i`."""
    return Spot(placed.x[i], placed.y[i], placed.kind[i], placed.hub[i], placed.radius[i])


@entry_inline
def moved(spot: Spot, x: float, y: float) -> Spot:
    """The same turbine at another position."""
    return Spot(x, y, spot.kind, spot.hub, spot.radius)


@entry_inline
def vacated(spot: Spot) -> Spot:
    """What to put in a slot to empty it."""
    return Spot(spot.x, spot.y, VACANT, spot.hub, spot.radius)


@entry_inline
def put(placed: Placement, i: int, spot: Spot) -> None:
    """Write slot `i`. A farm that holds this placement then needs `farm.rescore`."""
    placed.x[i], placed.y[i], placed.kind[i] = spot.x, spot.y, spot.kind
    placed.hub[i], placed.radius[i] = spot.hub, spot.radius


def placement_of(problem: Problem, layout: Layout, slots: int = 0) -> Placement:
    """A layout and the standing turbines, with vacant slots added to make at least `slots`."""
    index = {turbine.name: kind for kind, turbine in enumerate(problem.types)}

    def rows(group: Layout) -> list[tuple[float, ...]]:
        found = zip(group.x_m, group.y_m, problem.turbines_of(group), strict=True)
        return [(x, y, index[t.name], t.hub_height_m, t.radius_m) for x, y, t in found]

    first = problem.turbines[0]
    spare = [(0.0, 0.0, VACANT, first.hub_height_m, first.radius_m)] * (slots - len(layout))
    table = [*rows(layout), *spare, *rows(problem.built), *rows(problem.neighbours)]
    x, y, kind, hub, radius = (c.copy() for c in np.array(table, dtype=float).reshape(-1, 5).T)
    return Placement(x, y, kind.astype(np.int64), hub, radius, max(slots, len(layout)))


def layout_of(problem: Problem, placed: Placement) -> Layout:
    """The new turbines. Sizes are listed only if one differs from its type's."""
    new = placed.filled
    types = [problem.types[kind] for kind in placed.kind[new]]
    hub, diameter = placed.hub[new], 2 * placed.radius[new]
    plain = [(t.hub_height_m, t.diameter_m) for t in types] == list(zip(hub, diameter, strict=True))
    sizes = (None, None) if plain else (hub, diameter)
    return Layout(placed.x[new], placed.y[new], tuple(t.name for t in types), None, *sizes)
