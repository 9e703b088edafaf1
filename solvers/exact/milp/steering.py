"""Showing a user's rows to the semidefinite bound, which knows only rows on the candidates.

Nothing here is trusted: it only decides which layouts a cut is tuned for.
"""

import highspy
import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from wflo.models.checks import Floats
from wflo.models.formulations.highs_model import add_rows, highs_model, scaled
from wflo.models.formulations.layout_program import bare_program
from wflo.models.formulations.program import Columns, rows_of
from wflo.models.formulations.scores import ScoreCut
from wflo.solvers.exact.milp.added import Added
from wflo.solvers.exact.milp.backend import Job
from wflo.solvers.runtime.run import Run

_MOST_ROWS = 24
_NEAR = 0.01
"""A point within so many turbines of keeping the added rows counts as keeping them."""


class Steering:
    """The rules and the added rows, relaxed, with columns for how far `x` is from a point."""

    def __init__(self, run: Run, added: Added) -> None:
        self._run, size = run, len(run.tables.candidates)
        program = bare_program(run.tables).extended(added.columns, added.rows)
        one, first = eye_array(size), program.width
        away = Columns("away", np.zeros(2 * size), np.ones(2 * size), False, np.zeros(2 * size))
        point = hstack([one, csr_array((size, first - size)), -one, one])
        self._highs = highs_model(program.extended([away]), relax=True)
        add_rows(self._highs, rows_of("point", point, 0, 1))
        add_rows(self._highs, rows_of("count", np.ones((1, size)), 0, size))
        for rows in program.rows:
            add_rows(self._highs, scaled(rows))
        self._size, self._width = size, first + 2 * size
        self._rows, self._limits = np.zeros((0, size)), np.zeros(0)

    def rows(self) -> tuple[Floats, Floats]:
        """``rows @ x <= limits``, as learnt so far."""
        return self._rows, self._limits

    def estimate(self, cut: ScoreCut) -> float:
        """The most that a cut allows under the added rows."""
        score = np.pad(cut.slope, (0, self._width - self._size))
        return cut.constant + self._solve(
            score, np.zeros(self._size), np.ones(self._size), cut.count
        )

    def learn(self, x: Floats) -> None:
        """Take a row that parts a point from the added rows, if it breaks them.

        The distance from them is convex in the point, and its gradient is the row.
        """
        x, score = np.clip(x, 0, 1).astype(float), np.zeros(self._width)
        score[-2 * self._size :] = -1
        distance = -self._solve(score, x, x, None)
        if not _NEAR < distance < np.inf:
            return
        row = -np.array(self._highs.getSolution().row_dual[: self._size])
        if (self._rows @ x - self._limits).max(initial=0) > distance / 2:
            return  # The rows that it has say nearly as much, and the bound has yet to heed them.
        if len(self._rows) < _MOST_ROWS:
            self._rows, self._limits = np.vstack([self._rows, row]), np.append(self._limits, np.inf)
        slackest = np.argmin(self._rows @ x - self._limits)
        self._rows[slackest], self._limits[slackest] = row, row @ x - distance

    def _solve(self, score: Floats, low: Floats, high: Floats, count: int | None) -> float:
        """The optimum; minus infinity if there is no point, and infinity if HiGHS gives up."""
        highs, size = self._highs, self._size
        highs.changeColsCost(self._width, np.arange(self._width, dtype=np.int32), score)
        for row in range(size):
            highs.changeRowBounds(row, low[row], high[row])
        highs.changeRowBounds(size, count or 0, size if count is None else count)
        self._run.called("highs")
        Job(highs.run).result(self._run)
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            return highs.getObjectiveValue()
        return -np.inf if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible else np.inf
