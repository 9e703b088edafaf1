"""The semidefinite bound as linear rows, for solvers that know only rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wflo.models.checks import Floats
from wflo.models.tables.build import Tables
from wflo.solvers.exact.bounds.sdp.admm import Admm, Choice
from wflo.solvers.exact.bounds.sdp.certificate import certify
from wflo.solvers.exact.bounds.sdp.iterate import Iterate
from wflo.solvers.exact.bounds.sdp.model import model_of
from wflo.solvers.exact.bounds.tolls import usable


@dataclass(frozen=True, eq=False)
class ScoreRow:
    """Each feasible layout of `count` candidates scores at most ``constant + slope @ layout``.

    `x` is how much of each candidate the relaxation takes.
    """

    count: int
    constant: float
    slope: Floats
    x: Floats


class RowMaker:
    """Each call goes on from the multipliers of the last, whatever its count."""

    def __init__(self, tables: Tables) -> None:
        self._tables, self._model = tables, model_of(tables)
        self._admm: Admm | None = None
        self._typical_count = 0

    def row(
        self,
        count: int,
        stop: Callable[[], bool],
        rows: Floats | None = None,
        limits: Floats | None = None,
    ) -> ScoreRow | None:
        """Step until `stop`, and give a row; None if the count leaves nothing to choose.

        The row is tuned for the layouts that also keep ``rows @ x <= limits``. Those only steer the
        multipliers: the row holds without them.
        """
        rules, model = self._tables.rules, self._model
        free = usable(rules)
        placed = np.flatnonzero(rules.forced)
        choice = Choice(placed, np.flatnonzero(free), count - len(placed))
        if not 0 < choice.wanted < len(choice.free):
            return None
        if rows is not None and limits is not None:
            more = np.concatenate([model.limits, limits])
            model = model._replace(rows=np.vstack([model.rows, rows]), limits=more)
        last, self._typical_count = self._admm, self._typical_count or count
        iterate = last.iterate if last else Iterate.uniform(model, count)
        priced = model.helping_rows + len(model.rows)
        iterate.duals = np.append(iterate.duals, np.zeros(priced))[:priced]
        iterate.mean_duals = iterate.duals.copy()
        admm = self._admm = Admm(model, choice, iterate, self._typical_count)
        if last and last.choice.wanted == choice.wanted:
            admm.steps = last.steps
        while not stop():
            admm.step()
        iterate.mean_duals[model.helping_rows :] = 0
        found = certify(admm)
        slope, x = np.zeros(len(free)), rules.forced.astype(float)
        slope[free], x[free] = -found.totals, admm.x
        return ScoreRow(
            count, count * float(self._tables.wakes.gain.max()) - found.constant, slope, x
        )
