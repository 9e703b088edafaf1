"""What is proven for each count of turbines on the land, and telling the run."""

import math

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.solvers.anywhere.model import Linear
from wflo.solvers.runtime.run import Run


class LandCeilings:
    """No layout of `counts[i]` new turbines that beats the run's best scores above `ceiling[i]`."""

    def __init__(self, run: Run, most: int) -> None:
        self._run, self._goal, self._built = run, run.problem.goal, len(run.problem.built)
        self.counts = np.arange(run.problem.constraints.count_range[0], most + 1)
        self.ceiling = np.full(len(self.counts), np.inf)
        self._reason = f"{run.problem.constraints.spacing} and the other rules leave no room"
        if not len(self.counts):
            self._reason = f"the spacing and any budget allow at most {most}"
        self._report()

    def cutoffs(self, counts: Ints) -> Floats:
        """The score that each count needs to beat the best layout."""
        if (best := self._run.best) is None:
            return np.full(len(counts), -np.inf)
        return np.array(
            [self._goal.score(best.objective, n + self._built) for n in counts.tolist()]
        )

    def open(self) -> Ints:
        """The counts from 1 that may still hold a better layout, the most promising first."""
        index = np.flatnonzero((self.ceiling > self.cutoffs(self.counts)) & (self.counts > 0))
        return self.counts[index[np.argsort(-self._values()[index], kind="stable")]]

    def at(self, count: int) -> float:
        """One count's ceiling."""
        return float(self.ceiling[count - self.counts[0]])

    def lower(self, counts: Ints, scores: Floats | float) -> None:
        """Record a proof for some counts."""
        index = counts - self.counts[0]
        self.ceiling[index] = np.fmin(self.ceiling[index], scores)
        self._report()

    def fit(self, linear: Linear) -> Bools:
        """Close the counts for which the room or one row is short, and find the cells that fit."""
        self.lower(self.counts[self.counts == 0], linear.constant)
        counts, fits = self.open(), linear.room > 0
        self.lower(counts[counts > linear.room.sum()], -np.inf)
        for name, uses, limit in zip(linear.row_names, linear.rows, linear.limits, strict=True):
            counts, limit = self.open(), limit + 1e-12 * abs(limit)
            least = least_sums(uses, linear.room, int(counts.max(initial=0)))
            if (short := least[counts] > limit).any():
                self._reason = f"that many cannot keep to {name}"
                self.lower(counts[short], -np.inf)
            fits &= uses + least[counts[~short] - 1].min(initial=np.inf) <= limit
        return fits

    def _values(self) -> Floats:
        """The best objective that each count may reach, with the sign that makes more better."""
        goal, values = self._goal, self.ceiling.copy()
        for i in np.flatnonzero(np.isfinite(values)):
            values[i] = goal.sign * goal.value(values[i], int(self.counts[i]) + self._built)
        return values

    def _report(self) -> None:
        run, sign = self._run, self._goal.sign
        if not self._goal.charge_per_cost:  # Without charges, no score is negative.
            self.ceiling[self.ceiling < 0] = -np.inf
        value = self._values().max(initial=sign * run.best.objective if run.best else -np.inf)
        if math.isfinite(value):
            run.limit(sign * float(value))
        elif not run.best and not (self.ceiling > -np.inf).any():
            least = run.problem.constraints.count_range[0]
            run.refute(f"no layout of {least} or more turbines fits on the land: {self._reason}")


def least_sums(cost: Floats, room: Floats, most: int) -> Floats:
    """For 0 to `most` turbines, the least that they cost in cells of limited `room`."""
    order = np.argsort(np.where(room > 0, cost, np.inf))[:most]
    costs = np.repeat(cost[order], np.minimum(room[order], most).astype(np.int64))[:most]
    return np.concatenate([[0], costs.cumsum(), np.full(most - len(costs), np.inf)])
