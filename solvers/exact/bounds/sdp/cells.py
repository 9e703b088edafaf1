"""A cheaper bound for thousands of candidates, with neighbours merged into cells."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.models.jit import entry
from wflo.models.tables.build import Tables, Wakes
from wflo.models.tables.response import concave_at
from wflo.models.tables.weights import entries
from wflo.solvers.exact.bounds.sdp.admm import Admm, Choice
from wflo.solvers.exact.bounds.sdp.certificate import certify
from wflo.solvers.exact.bounds.sdp.iterate import Iterate
from wflo.solvers.exact.bounds.sdp.model import Model
from wflo.solvers.runtime.run import Run, Stop

_STEPS = 20


def bound_by_cells(run: Run, stop: Stop) -> None:
    """Tighten the ceilings of the open counts, best first, until `stop` or convergence."""
    tables = run.tables
    model = cell_model(tables, stop, run.options.threads)
    if model is None:
        return
    cells, top = len(model.base), float(tables.wakes.gain.max())
    iterate, settled, least = None, set[int](), dict[int, float]()
    placed = np.unique(tables.clique_of[tables.rules.forced])
    free = np.setdiff1d(np.arange(cells), placed)
    while counts := [
        n for n in run.open_counts() if n not in settled and len(placed) + 1 < n < cells
    ]:
        count = counts[0]
        if iterate is None:
            iterate, typical, admm = Iterate.uniform(model, count), count, None
        if admm is None or admm.choice.wanted != count - len(placed):
            admm = Admm(model, Choice(placed, free, count - len(placed)), iterate, typical)
        for _ in range(_STEPS):
            if stop():
                return
            admm.step()
        certificate = certify(admm)
        found = certificate.least
        if run.witness:
            run.witness.celled(count, model, certificate, count * top - found)
        run.tighten(count, count * top - found)
        if admm.steps > 4 * _STEPS and found - least.get(count, 0.0) <= 1e-3 * abs(found):
            settled.add(count)
        least[count] = found


class _Cells(NamedTuple):
    """Cell `c` has the `members` from `first[c]` to the next cell's."""

    first: Ints
    members: Ints
    conflict: Bools


class _Chain(NamedTuple):
    """By target and flow class: the level so far, and the heaviest weight of the cell at hand."""

    level: Floats
    heaviest: Floats


def cell_model(tables: Tables, stop: Stop, threads: int) -> Model | None:
    """A quadratic over cells that is at most the cost of any layout; None if stopped first.

    Cells are cliques, so a layout takes at most one candidate of each. For one target, order the
    cells, the farthest first, since good layouts leave the near ones empty. By concavity, a source
    adds at least its marginal loss after the heaviest member of each earlier cell. A pair of cells
    costs the least such sum over its pairs of members that can stand together, and a cell the least
    shortfall of its members. Other rules are relaxed.
    """
    wakes, cell_of = tables.wakes, tables.clique_of
    cells, members = int(cell_of.max()) + 1, np.argsort(cell_of, kind="stable")
    first = np.searchsorted(cell_of[members], np.arange(cells + 1))
    x, y = (v[members[first[:-1]]] for v in (tables.candidates.x_m, tables.candidates.y_m))
    cost, grouping = np.full((cells, cells), np.inf), _Cells(first, members, tables.rules.conflict)

    def fill(cell: int) -> bool:
        if stop():
            return False
        order = np.argsort(-np.hypot(x - x[cell], y - y[cell]), kind="stable")
        chain = _Chain(*np.zeros((2, first[cell + 1] - first[cell], len(tables.classes.ct))))
        _lower_costs(wakes, grouping, cell, order, chain, cost[cell])
        return True

    with ThreadPoolExecutor(threads) as pool:
        if not all(pool.map(fill, range(cells))):
            return None
    np.fill_diagonal(cost, np.inf)
    apart = np.isinf(cost)
    base = np.where(apart, 0.0, (cost + cost.T) / 2)
    scale = max(float(base.mean()), 1e-9)
    shortfall = np.minimum.reduceat((wakes.gain.max() - wakes.gain)[members], first[:-1])
    np.fill_diagonal(base, shortfall)
    np.fill_diagonal(apart, False)
    return Model(apart, base, None, np.zeros((0, cells)), np.zeros(0), scale, np.zeros(0))


@entry
def _lower_costs(
    wakes: Wakes, cells: _Cells, cell: int, order: Ints, chain: _Chain, cost: Floats
) -> None:
    """Lower each cell's cost to the least that a member adds to the loss of a member of `cell`."""
    weights, concave = wakes.weights, wakes.response.concave
    targets = cells.members[cells.first[cell] : cells.first[cell + 1]]
    for other in order:
        sources = cells.members[cells.first[other] : cells.first[other + 1]]
        for source in sources:
            for t, target in enumerate(targets):
                kind, added = wakes.kind[target], 0.0
                for at in entries(weights, source, target):
                    flow, weight = weights.flow[at], weights.weight[at]
                    chain.heaviest[t, flow] = max(chain.heaviest[t, flow], weight)
                    if added < cost[other]:
                        added += concave_at(concave, kind, flow, chain.level[t, flow] + weight)
                        added -= concave_at(concave, kind, flow, chain.level[t, flow])
                if added < cost[other] and not cells.conflict[source, target]:
                    cost[other] = added
        for t in range(len(targets)):
            for flow in range(chain.level.shape[1]):
                chain.level[t, flow] += chain.heaviest[t, flow]
                chain.heaviest[t, flow] = 0.0
