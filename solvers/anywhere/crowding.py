"""Prices on the rules, from a linear programme that places turbines in cells without wakes."""

from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array

from wflo.models.checks import Floats, Ints
from wflo.models.formulations.highs_model import add_rows, set_options
from wflo.models.formulations.program import Rows
from wflo.solvers.anywhere.cliques import clique
from wflo.solvers.anywhere.model import Linear

_BROKEN = 1.01
_MOST_CLIQUES = 150


class RulePrices(NamedTuple):
    """Every layout has ``by_rows @ x <= row_total``, and likewise for cliques and room."""

    by_rows: Floats
    row_total: float
    by_cliques: Floats
    clique_total: float

    def take(self, index: Ints) -> "RulePrices":
        """The prices of some of the cells, or of their parts."""
        return self._replace(by_rows=self.by_rows[index], by_cliques=self.by_cliques[index])


class CellProgram:
    """It adds cliques as they are broken. Any prices that are not negative are valid.

    A row may be broken at a price above any gain, so that there is always a solution. No layout
    has more than `most` turbines.
    """

    def __init__(self, linear: Linear, centres: Floats, most: int, seeds: list[Ints]) -> None:
        self._linear, self._centres, size = linear, centres, len(centres)
        self._highs = highs = highspy.Highs()
        set_options(highs, output_flag=False, threads=1, presolve="off")
        cost = linear.single + linear.shade
        self._unit = max(float(np.abs(cost).max()), 1e-9)
        self._scales = np.maximum(np.abs(linear.rows).max(axis=1), 1e-300)
        self._most = np.minimum(linear.room, most)
        highs.addVars(size + 1, np.zeros(size + 1), np.append(self._most, np.inf))
        costs = np.append((cost - cost.min()) / self._unit, 1e4)
        highs.changeColsCost(size + 1, np.arange(size + 1, dtype=np.int32), costs)
        self._add(np.ones((1, size)), np.zeros(1), 0.0)
        self._add(linear.rows / self._scales[:, None], linear.limits / self._scales, -1.0)
        self._cliques: list[Ints] = []
        self._add_cliques([self._grown(members) for members in seeds if len(members)])
        self.x, self.cost = np.zeros(size), -np.inf
        self.binding: list[Ints] = []

    def solve(self, count: int, seconds: float) -> RulePrices:
        """Solve for a count, and note `x`, its scaled `cost` and the `binding` cliques."""
        highs, linear, rows = self._highs, self._linear, len(self._scales)
        highs.changeRowBounds(0, count, count)
        set_options(highs, time_limit=highs.getRunTime() + seconds)
        highs.run()
        solution = highs.getSolution()
        duals, on_room = np.zeros(rows + len(self._cliques)), np.zeros(len(self.x))
        if solution.dual_valid and solution.value_valid:
            duals, on_room = (
                np.nan_to_num(-self._unit * np.array(values)).clip(0, 1e30)
                for values in (solution.row_dual[1:], solution.col_dual[:-1])
            )
            self.x, self.cost = np.array(solution.col_value[:-1]), highs.getObjectiveValue()
        on_rows, on_cliques = duals[:rows] / self._scales, duals[rows:]
        by_cliques = on_room.copy()
        self.binding = [self._cliques[c] for c in np.flatnonzero(on_cliques)]
        for members, price in zip(self.binding, on_cliques[on_cliques > 0], strict=True):
            by_cliques[members] += price
        total = on_cliques.sum() + on_room @ self._most
        return RulePrices(on_rows @ linear.rows, on_rows @ linear.limits, by_cliques, total)

    def cut(self) -> bool:
        """Add cliques that the last solution breaks, and say whether there were any."""
        used, found = np.flatnonzero(self.x > 1e-6), {}
        for seed in used[np.argsort(-self.x[used])][:_MOST_CLIQUES]:
            away = np.hypot(*(self._centres[used] - self._centres[seed]).T)
            for key in (away, np.where(used == seed, -np.inf, -self.x[used])):
                members = clique(self._linear.berths, used[np.argsort(key, kind="stable")])
                if self.x[members].sum() > _BROKEN:
                    found[frozenset(members.tolist())] = members
        self._add_cliques([self._grown(members) for members in found.values()])
        return bool(found)

    def _grown(self, members: Ints) -> Ints:
        """A clique with these members, and all the cells around them that it can take."""
        spots = self._centres[members]
        away = np.hypot(*(self._centres - (spots.min(axis=0) + spots.max(axis=0)) / 2).T)
        away[members] = -1
        return clique(self._linear.berths, np.argsort(away))

    def _add_cliques(self, cliques: list[Ints]) -> None:
        rows = np.zeros((len(cliques), len(self._centres)), np.int8)
        for row, members in zip(rows, cliques, strict=True):
            row[members] = 1
        self._add(rows, np.ones(len(cliques)), -1.0)
        self._cliques += cliques

    def _add(self, rows: np.ndarray, limits: Floats, excess: float) -> None:
        if len(rows):
            matrix = csr_array(np.column_stack([rows, np.full(len(rows), excess)]))
            add_rows(self._highs, Rows("rule", matrix, np.full(len(rows), -np.inf), limits))
