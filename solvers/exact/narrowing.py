"""What can be ruled out before a tree starts, and the nodes that are left for it."""

import math

import numpy as np

from wflo.solvers.exact.bounds.counting import ROOMIER
from wflo.solvers.exact.bounds.tolls import is_uneven, tolled_bounds, tolled_rules, tolls_of
from wflo.solvers.exact.tree.classic import FREE, PLACED
from wflo.solvers.exact.tree.nodes import OUT, Nodes, counts, pick, roots
from wflo.solvers.runtime.run import Run, Stop

_MOST_PROGRAMMES = 6


def bound_by_tolls(run: Run, stop: Stop) -> None:
    """Tighten the ceilings by the tolls of the leading counts, and rule out counts that cannot fit.

    Without gains a feasible layout is worth 0, so tolls that bound that below 0 show there is none.
    """
    tables, tried = run.tables, set[int | None]()
    if not is_uneven(tables):
        return
    gain, count = tables.wakes.gain, None
    while len(tried) < _MOST_PROGRAMMES and count not in tried and not stop():
        tried.add(count)
        tolls, open_counts = tolls_of(tables, count), [n for n in run.open_counts() if n]
        unfit = [n for n in open_counts if tolled_bounds(tables, tolls, 0 * gain, n).max() < 0]
        if run.best is None and unfit and len(unfit) == len(run.open_counts()):
            own, names = min(unfit) - tables.candidates.fixed, tolled_rules(tables, tolls)
            run.infeasible_because = (
                f"{own} turbines are needed, but so many cannot keep {_listed(names)}; {ROOMIER}"
            )
        for n in open_counts:
            if run.witness:
                run.witness.tolled(n, tolls)
            run.tighten(n, -np.inf if n in unfit else tolled_bounds(tables, tolls, gain, n).max())
        count = next(iter(run.open_counts()), count)


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]])) or "the rules"


def whole_roots(run: Run) -> Nodes:
    """A node per open count."""
    return roots(run.tables.rules, 2, run.open_counts(), run.ceiling)


def narrowed_roots(run: Run) -> Nodes:
    """The `whole_roots`, without the candidates that tolls show cannot beat its cutoff."""
    tables = run.tables
    nodes = whole_roots(run)
    if is_uneven(tables):
        for group, count in zip(nodes.group, counts(nodes).tolist(), strict=True):
            if run.witness:
                run.witness.tolled(count, tolls_of(tables))
            given = tolled_bounds(tables, tolls_of(tables), tables.wakes.gain, count)
            group[(group == FREE) & (given <= run.cutoff[count])] = OUT
    return nodes


def merged_roots(run: Run, nodes: Nodes) -> Nodes:
    """The `narrowed_roots`, less also the candidates that none of these open nodes has left."""
    merged = narrowed_roots(run)
    for group, count in zip(merged.group, counts(merged).tolist(), strict=True):
        left = pick(nodes, (counts(nodes) == count) & (nodes.bound > run.cutoff[count]))
        group[(group == FREE) & (left.group == OUT).all(axis=0)] = OUT
    return merged


def layouts_in(nodes: Nodes) -> int:
    """The number of sets of candidates that the first few roots stand for."""
    free = (nodes.group[:20] == FREE).sum(axis=1)
    return sum(map(math.comb, free.tolist(), nodes.size[:20, FREE].tolist()))


def live_in(nodes: Nodes) -> np.ndarray:
    """The candidates that any of the roots has left."""
    return np.flatnonzero((nodes.group >= PLACED).any(axis=0))
