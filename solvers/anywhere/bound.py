"""The bound on every layout on the land, refined in rounds for as long as it is given time."""

import math
from collections.abc import Iterator

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.solvers.anywhere.model import LandModel
from wflo.solvers.anywhere.packing import most_turbines
from wflo.solvers.anywhere.relaxation import Estimate, Quadratic, Relaxation
from wflo.solvers.runtime.run import Run, Stop

MOST_CELLS = 3000
_MOST_COUNT = 5000
_FIRST_CELLS, _FINE_FROM = 60, 250
_COARSE, _FINE = 2, 8
_GROWTH = 0.4
_STEPS, _STALL = 10, 0.004
_SMALLEST_M = 0.01
_POWER = 1.0


class LandBound:
    """A round bounds the cells' quadratic, drops the useless cells and halves the most used.

    No layout of `counts[i]` new turbines that beats the run's best scores above `ceiling[i]`, or
    has a turbine outside `cells`. The run hears of each better bound.
    """

    def __init__(self, run: Run) -> None:
        self._run, self._goal = run, run.problem.goal
        self._work, self.finished = self._rounds(), False
        self._reason = f"the land has no room for them under {run.problem.constraints.spacing}"
        self.counts: Ints = np.empty(0, np.int64)
        self.ceiling: Floats = np.empty(0)
        self._pace = 0.0

    def advance(self, stop: Stop) -> None:
        """Work until `stop`, or until no more can be done in the run's time."""
        while not self.finished and not stop():
            self.finished = next(self._work, True) is True

    def _rounds(self) -> Iterator[None]:
        run, problem = self._run, self._run.problem
        most = most_turbines(problem)
        if most > _MOST_COUNT:
            run.notes.append("no bound is given, as neither count nor spacing limits the turbines")
            return
        self.counts = np.arange(problem.constraints.count_range[0], int(most) + 1)
        self.ceiling = np.full(len(self.counts), np.inf)
        if not len(self.counts):
            self._reason = f"spacing and budget leave room for at most {int(most)}"
            self._report()
            return
        model = LandModel(problem)
        self.cells = model.whole
        while len(self.cells) < _FIRST_CELLS and (self.cells.size_m > _SMALLEST_M).any():
            self.cells = self.cells.halved(self.cells.size_m > 0.7 * self.cells.size_m.max())[0]
        estimate, fine = None, 0
        while True:
            began = run.seconds
            quadratic = model.quadratic(self.cells)
            estimate = estimate or Estimate.even(len(self.cells), len(quadratic.limits))
            quadratic, estimate = self._keep(self._fitting(quadratic), quadratic, estimate)
            if not self._report():
                return
            estimate, useful = yield from self._relax(quadratic, estimate, fine > 0)
            estimate = self._keep(useful, quadratic, estimate)[1]
            took = run.seconds - began
            if not self._report() or not self.counts[self._open()].any():
                return
            yield
            if not fine or (fine < _FINE and len(self.cells) >= _FINE_FROM):
                fine = _FINE if fine else _COARSE
                model.add_wakes(int(self.counts[self._open()].max()), fine, run.check)
                yield
            elif run.remaining < 0.3 * took or not (split := self._to_split(estimate)).any():
                return
            else:
                self.cells, parent = self.cells.halved(split)
                estimate = estimate.inherited(parent)

    def _relax(self, quadratic: Quadratic, estimate: Estimate, waked: bool):
        """Work on the most promising count until the bound stalls. Also say which cells matter."""
        run, given = self._run, np.full((len(self.counts), len(self.cells)), np.inf)
        relaxation, before, slow = None, math.inf, 0
        unwaked = quadratic.constant - self.counts * quadratic.single.min()
        while (live := np.flatnonzero(self._open() & (self.counts > 0))).size and slow < 2:
            lead = live[self._values()[live].argmax()]
            if relaxation is None or relaxation.count != self.counts[lead]:
                estimate = relaxation.estimate() if relaxation else estimate
                relaxation, before = (
                    Relaxation(quadratic, int(self.counts[lead]), estimate),
                    math.inf,
                )
            for _ in range(_STEPS if waked else 0):
                began = run.seconds
                relaxation.step()
                self._pace = run.seconds - began
                if run.remaining < 3 * self._pace:
                    slow = 2
                    break
                yield
            whole, each = relaxation.ceilings(self.counts[live])
            self.ceiling[live] = np.minimum(self.ceiling[live], whole)
            given[live] = np.minimum(given[live], each)
            self._report()
            now = whole[live == lead][0]
            spread = min(unwaked[lead] - now, now - self._cutoffs()[lead])
            slow += 2 * (not waked) + (not before - now > _STALL * abs(spread))
            before = now
        useful = (given > self._cutoffs()[:, None])[self._open() & (self.counts > 0)].any(axis=0)
        return relaxation.estimate() if relaxation else estimate, useful

    def _fitting(self, quadratic: Quadratic) -> Bools:
        """Close the counts for which room or some row is short, and find the cells still of use."""
        counts, useful = self.counts, quadratic.room > 0
        self.ceiling[counts == 0] = quadratic.constant
        room = np.minimum(quadratic.room, counts[-1]).astype(np.int64)
        self.ceiling[counts > room.sum()] = -np.inf
        for name, uses, limit in zip(
            quadratic.row_names, quadratic.rows, quadratic.limits, strict=True
        ):
            order = np.argsort(uses)
            least = np.append(0, np.repeat(uses[order], room[order])[: counts[-1]].cumsum())
            limit += 1e-12 * abs(limit)
            short = (least[np.minimum(counts, len(least) - 1)] > limit) & (self.ceiling > -np.inf)
            if short.any():
                self.ceiling[short], self._reason = -np.inf, f"they cannot keep to {name}"
            if len(others := counts[self._open() & (counts > 0)] - 1):
                useful &= uses + least[others].min() <= limit
        return useful

    def _keep(
        self, useful: Bools, quadratic: Quadratic, estimate: Estimate
    ) -> tuple[Quadratic, Estimate]:
        index = np.flatnonzero(useful)
        self.cells = self.cells.take(index)
        if not len(index):
            self.ceiling[self.counts > 0] = -np.inf
        return quadratic.take(index), estimate.inherited(index)

    def _to_split(self, estimate: Estimate) -> Bools:
        """The cells in which the relaxation has the most turbines times metres."""
        size, x = self.cells.size_m, estimate.x
        urge = (x + 0.02 * x.mean()) * size**_POWER * (size > _SMALLEST_M)
        more = min(int(_GROWTH * max(len(size), _FIRST_CELLS)), MOST_CELLS - len(size))
        split = np.zeros(len(size), bool)
        split[np.argsort(-urge)[: max(more, 0)]] = True
        return split & (urge > 0)

    def _cutoffs(self) -> Floats:
        """The score that each count needs to beat the best layout."""
        best, built = self._run.best, len(self._run.problem.built)
        if best is None:
            return np.full(len(self.counts), -np.inf)
        return np.array([self._goal.score(best.objective, int(n) + built) for n in self.counts])

    def _open(self) -> Bools:
        return self.ceiling > self._cutoffs()

    def _values(self) -> Floats:
        """The best objective that each count may reach, with the sign that makes more better."""
        goal, built = self._goal, len(self._run.problem.built)
        values = np.where(self.ceiling > 0, np.inf, -np.inf)
        for i in np.flatnonzero(np.isfinite(self.ceiling)):
            values[i] = goal.sign * goal.value(float(self.ceiling[i]), int(self.counts[i]) + built)
        return values

    def _report(self) -> bool:
        """Tell the run the bound, and say whether any count is still open."""
        run, sign = self._run, self._goal.sign
        if not self._goal.charge_per_cost:  # Without charges no score is negative.
            self.ceiling[self.ceiling < 0] = -np.inf
        value = self._values().max(initial=sign * run.best.objective if run.best else -np.inf)
        if math.isfinite(value):
            run.limit(sign * float(value))
        elif not run.best and not (self.ceiling > -np.inf).any():
            least = run.problem.constraints.count_range[0]
            run.refute(f"at least {least} turbines are needed, but {self._reason}")
        return bool(self._open().any())
