"""The bound on cells, for thousands of candidates. Each clique is a cell."""

import numpy as np

from wflo.models.checks import Floats
from wflo.verify.archive import Archive
from wflo.verify.losses import OwnLosses
from wflo.verify.nodes import Subproblem
from wflo.verify.semidefinite import least_costs


class CellCheck:
    """A quadratic over the cells that is below minus the score of any layout.

    The certificate's curves, linear in `q` between the steps, are made concave and rising, and
    whatever they exceed the loss by goes to the gain. For one target, order the cells, the farthest
    first. By concavity, a source adds at least what it would after the heaviest member of each
    earlier cell. A pair of cells costs the least of that over its members that do not conflict.
    """

    def __init__(self, losses: OwnLosses, archive: Archive, name: str) -> None:
        self._archive, choices, q = archive, losses.choices, losses.knots**2
        _, first, self._cell = np.unique(choices.clique, return_index=True, return_inverse=True)
        slope = np.diff(archive.floats(f"{name}.concave", *losses.loss.shape)) / np.diff(q)
        slope = np.minimum.accumulate(slope, axis=2).clip(0)
        concave = np.pad(np.cumsum(slope * np.diff(q), axis=2), [(0, 0), (0, 0), (1, 0)])
        gain = losses.gain + (concave - losses.loss).max(axis=2).sum(axis=1)[losses.curve]
        x, y, cells = choices.x_m[first], choices.y_m[first], len(first)
        cost = np.full((cells, cells), np.inf)
        for target, cell in enumerate(self._cell):
            order = np.argsort(-np.hypot(x - x[cell], y - y[cell]), kind="stable")
            cast = losses.cast(target).tocoo()
            turn = np.argsort(order)[self._cell[cast.row]]
            heaviest = np.zeros((cells + 1, losses.classes))
            np.maximum.at(heaviest, (turn + 1, cast.col), cast.data)
            level = np.cumsum(heaviest, axis=0)[turn, cast.col]
            before, after = (
                losses.at(concave, losses.curve[target], cast.col, sums, in_q=True)
                for sums in (level, level + cast.data)
            )
            added = np.bincount(cast.row, after - before, len(gain))
            np.minimum.at(cost[cell], self._cell, np.where(choices.conflict[target], np.inf, added))
        self._apart = np.isinf(cost)
        self._matrix, best = np.where(self._apart, 0.0, cost), np.full(cells, -np.inf)
        np.maximum.at(best, self._cell, gain)
        np.fill_diagonal(self._matrix, -best)

    def bounds(self, name: str, node: Subproblem) -> Floats:
        """For each member of the node's one group, the most that a layout with it scores."""
        (free, wanted), given = node.groups[0], (self._matrix, 0.0, self._apart)
        cells, which = np.unique(self._cell[free], return_inverse=True)
        return -least_costs(self._archive, name, *given, self._cell[node.placed], cells, wanted)[
            which
        ]
