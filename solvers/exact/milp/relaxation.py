"""A persistent linear relaxation in HiGHS, whose answers are checked before they are believed."""

from typing import NamedTuple

import highspy
import numpy as np

from wflo.models.checks import Floats
from wflo.models.formulations.highs_model import add_rows, highs_model, scaled, set_options
from wflo.models.formulations.program import Program, Rows, rows_of, stacked
from wflo.solvers.runtime.run import Run

_ROUNDING = 1e-12
_MOST_CUTS = 300
_MOST_ITERATIONS = 5000


class Relaxed(NamedTuple):
    """No point of the relaxation scores above `bound`.

    A point whose column `i` is `t` away from the end that `reduced[i]` favours scores at most
    ``bound - t * abs(reduced[i])``. `values` is the solver's own optimum, which proves nothing.
    """

    bound: float
    reduced: Floats
    values: Floats


class Relaxation:
    """The rows are the program's, then `slots` rows that each node rewrites, then a pool of cuts.

    Rewriting rows in place lets the dual simplex method go on from the last node's basis.
    """

    def __init__(self, run: Run, program: Program, slots: int) -> None:
        self._run = run
        self._score, self._width = program.score, program.width
        self._lower, self._upper = program.lower, program.upper
        self._fixed = scaled(stacked("fixed", program.rows, program.width))
        self._local = rows_of("local", np.zeros((slots, program.width)), -np.inf, np.inf)
        self._pool = stacked("pool", [], program.width)
        self._idle = np.zeros(0)
        self._highs = highs_model(program, relax=True)
        set_options(self._highs, presolve="off", simplex_iteration_limit=_MOST_ITERATIONS)
        self._highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(run.should_stop()))
        add_rows(self._highs, self._fixed)
        add_rows(self._highs, self._local)

    def localise(self, lower: Floats, upper: Floats, local: Rows) -> None:
        """Set a node's column bounds and rows."""
        highs, first, local = self._highs, len(self._fixed.lower), scaled(local)
        highs.changeColsBounds(self._width, np.arange(self._width, dtype=np.int32), lower, upper)
        new = local.matrix.toarray()
        rows, columns = np.nonzero(new != self._local.matrix.toarray())
        for change in zip(
            *(v.tolist() for v in (first + rows, columns, new[rows, columns])), strict=True
        ):
            highs.changeCoeff(*change)
        for row, limits in enumerate(zip(local.lower, local.upper, strict=True)):
            highs.changeRowBounds(first + row, *limits)
        self._lower, self._upper, self._local = lower, upper, local

    def add_cuts(self, cuts: Rows) -> None:
        """Pool cuts that hold at every node. When the pool is full, the longest idle half goes."""
        if len(self._idle) > _MOST_CUTS:
            gone = self._idle > np.median(self._idle)
            gone = gone if gone.any() else np.arange(len(gone)) < len(gone) // 2
            rows = np.flatnonzero(gone) + len(self._fixed.lower) + len(self._local.lower)
            self._highs.deleteRows(len(rows), rows.astype(np.int32))
            self._pool, self._idle = self._pool.take(np.flatnonzero(~gone)), self._idle[~gone]
        cuts = scaled(cuts)
        add_rows(self._highs, cuts)
        self._pool = stacked("pool", [self._pool, cuts])
        self._idle = np.concatenate([self._idle, np.zeros(len(cuts.lower))])

    def solve(self) -> Relaxed | None:
        """What the relaxation proves: minus infinity if it is empty, None if HiGHS gives up."""
        highs = self._highs
        self._run.called("highs")
        if highs.run() == highspy.HighsStatus.kError:
            # HiGHS refuses to change the number of workers that this thread has used before.
            set_options(highs, threads=0)
            highs.run()
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            ray = np.array(highs.getDualRay()[2])  # type: ignore[attr-defined]
            nothing = np.zeros(self._width)
            if any(self._dual_bound(sign * ray, nothing)[0] < 0 for sign in (-1, 1)):
                return Relaxed(-np.inf, nothing, nothing)
        if status != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        duals = np.array(solution.row_dual)
        self._idle = np.where(duals[len(duals) - len(self._idle) :] == 0, self._idle + 1, 0)
        return Relaxed(*self._dual_bound(duals, self._score), np.array(solution.col_value))

    def _dual_bound(self, duals: Floats, score: Floats) -> tuple[float, Floats]:
        """A bound on `score` from any multipliers `y`, however inexact, and the reduced costs.

        ``score @ v = y @ (A v) + (score - y A) @ v``, and each term is at most its value at the
        better end of its row's or column's range. With a score of 0, a negative bound is a
        contradiction, and so proves that there is no point.
        """
        reduced, bound, size, start = score.copy(), 0.0, 0.0, 0
        for rows in (self._fixed, self._local, self._pool):
            y = duals[start : start + len(rows.lower)]
            start += len(y)
            end = np.where(y > 0, rows.upper, rows.lower)
            y, end = (np.where(np.isfinite(end), v, 0) for v in (y, end))
            matrix = rows.matrix
            terms = np.repeat(y, np.diff(matrix.indptr)) * matrix.data
            reduced -= np.bincount(matrix.indices, terms, self._width)
            bound += float(y @ end)
            size += np.abs(y) @ np.abs(end) + np.abs(terms) @ self._upper[matrix.indices]
        bound += float(reduced @ np.where(reduced > 0, self._upper, self._lower))
        return bound + _ROUNDING * float(size + np.abs(score) @ self._upper), reduced
