"""From any layout to a feasible set of candidates."""

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.evaluation import without_built
from wflo.models.layout import Layout
from wflo.models.tables.build import Tables
from wflo.models.tables.rules import is_feasible
from wflo.models.violations import ON_POINT_M
from wflo.solvers.grid.annealing import Walker
from wflo.solvers.grid.repair import by_owner_share, repair
from wflo.solvers.grid.starts import Packing

_OTHER_TYPE_M = 1e7
"""Added to the distance to a candidate of another type, so that it is the last choice."""


def snap(tables: Tables, layout: Layout) -> tuple[Ints | None, list[str]]:
    """The feasible candidates nearest a layout, or None, and notes on what was changed.

    A layout that is feasible on the candidates comes back as it is, without notes.
    """
    layout = without_built(tables.problem, layout)
    distance = distances_m(tables, layout)
    placed = nearest_places(tables, distance)
    standing = np.flatnonzero(tables.candidates.point < 0)
    chosen: Ints | None = np.concatenate([placed[placed >= 0], standing])
    assert chosen is not None
    if not is_feasible(tables.rules, chosen):
        chosen = repair(Walker(tables, np.random.default_rng(0)), chosen)
    if chosen is None:
        return None, ["the warm start is not used: no repair of it was found that keeps the rules"]
    return np.sort(chosen), _changes(tables, layout, distance, placed, chosen)


def distances_m(tables: Tables, layout: Layout) -> Floats:
    """From each turbine (rows) to each new candidate, with other types far away."""
    spots = tables.candidates
    new = len(spots) - spots.fixed
    distance = layout.distances_m(spots.x_m[:new], spots.y_m[:new])
    if layout.type is not None:
        tables.problem.turbines_of(layout)
        names = np.array([kind.name for kind in spots.kinds])[spots.kind[:new]]
        distance += _OTHER_TYPE_M * (np.array(layout.type, dtype=str)[:, None] != names)
    return distance


def nearest_places(tables: Tables, distance: Floats) -> Ints:
    """Each turbine's nearest candidate that spacing and owners leave free, or -1.

    Turbines that stand nearest a candidate choose first.
    """
    rules, placed = tables.rules, np.full(len(distance), -1)
    if not distance.size:
        return placed
    packing = Packing(rules._replace(count_max=len(rules.cost)), thrifty=False)
    unclaimed = [j for j in packing.members if j < distance.shape[1]]
    turns = np.argsort(distance.min(axis=1), kind="stable")
    wanted = distance.argmin(axis=1)
    rank = {j: index for index, j in enumerate(by_owner_share(rules, wanted[turns]).tolist())}
    for turbine in sorted(turns, key=lambda turbine: rank[wanted[turbine]]):
        j = wanted[turbine]
        forced = [k for k in unclaimed if k == j or rules.conflict[j, k]]
        if forced:
            placed[turbine] = forced[0]
            unclaimed.remove(forced[0])
        elif len(free := packing.fitting(np.arange(distance.shape[1]))):
            placed[turbine] = free[distance[turbine, free].argmin()]
            packing.add(placed[turbine])
    return placed


def _changes(
    tables: Tables, layout: Layout, distance: Floats, placed: Ints, chosen: Ints
) -> list[str]:
    kept = np.flatnonzero(np.isin(placed, chosen))
    retyped, shift = np.divmod(distance[kept, placed[kept]], _OTHER_TYPE_M)
    moved = shift[shift > ON_POINT_M]
    dropped, added = len(layout) - len(kept), len(chosen) - tables.candidates.fixed - len(kept)
    elsewhere = min(dropped, added)
    changes = [
        (len(moved), f"moved to free candidates, by at most {moved.max(initial=0):,.1f} m"),
        (int(retyped.sum()), "changed type"),
        (elsewhere, "placed elsewhere to keep the rules"),
        (dropped - elsewhere, "removed to keep the rules"),
        (added - elsewhere, "added to keep the rules"),
    ]
    if layout.hub_height_m is not None or layout.diameter_m is not None:
        given = tables.problem.turbines_of(layout.take(kept))
        kinds = [tables.candidates.kinds[kind] for kind in tables.candidates.kind[placed[kept]]]
        sizes = [[(t.hub_height_m, t.diameter_m) for t in group] for group in (given, kinds)]
        resized = sum(before != after for before, after in zip(*sizes, strict=True))
        changes.append((resized, "took the hub height and diameter of a type on offer"))
    return [
        f"warm start: {count} turbine{'s' * (count != 1)} {change}"
        for count, change in changes
        if count
    ]
