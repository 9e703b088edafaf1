"""The bound from pairs of cells, for small farms.

Each cell holds one turbine at most. A layout then scores at most what its cells earn, less what
each two cost each other, and the semidefinite relaxation bounds that quadratic at any multipliers.
Rounds drop the cells that cannot beat the best layout, and halve those that the relaxation uses.
"""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np
import shapely

from wflo.models.checks import Floats, Ints
from wflo.solvers.anywhere.ceilings import LandCeilings
from wflo.solvers.anywhere.cliques import clashes
from wflo.solvers.anywhere.cover import Cover
from wflo.solvers.anywhere.hiding import charges_of
from wflo.solvers.anywhere.model import LandModel, Linear
from wflo.solvers.anywhere.pairs import costs_to
from wflo.solvers.exact.bounds.sdp.admm import Admm
from wflo.solvers.exact.bounds.sdp.certificate import certify
from wflo.solvers.exact.bounds.sdp.iterate import Iterate
from wflo.solvers.exact.bounds.sdp.model import Choice, Model
from wflo.solvers.runtime.run import Run

_MOST_TURBINES, _MOST_WINDS = 32, 1500
"""Longer rows hide too much, and more directions times types need too much memory."""

_FIRST_CELLS, _MOST_FIRST_CELLS, _MOST_CELLS, _MOST_ROUNDS = 200, 800, 1500, 30
_STEPS, _GROWTH, _TARGETS_AT_ONCE = 40, 0.25, 50
_UNUSED, _NEARLY = 0.3, 0.02
"""An unused cell is halved like one with this part of the mean share, if it comes within about
that part of the gap of being used."""


class PairSearch:
    """Every layout that beats the run's best lies in `cells`."""

    def __init__(self, run: Run, model: LandModel, ceilings: LandCeilings) -> None:
        self._run, self._model, self._ceilings = run, model, ceilings
        self._iterate: Iterate | None = None

    def rounds(self) -> Iterator[None]:
        """Lower the ceilings on ever more cells."""
        model, spacing = self._model, self._model.spacing_m
        winds = len(model.whole) * len(model.yields.directions)
        if not spacing or winds > _MOST_WINDS or not self._leader():
            return
        cells = model.whole.refined(spacing / 100, _FIRST_CELLS)[0]
        self.cells = cells = cells.refined(0.95 * spacing, _MOST_FIRST_CELLS)[0]
        if cells.size_m.max() >= spacing:
            return
        self._charges = []
        for kind in range(len(model.whole)):
            self._charges.append(charges_of(model.yields, kind, spacing, cells.span_m))
            yield
        for _ in range(_MOST_ROUNDS):
            if not 0 < len(self.cells) <= _MOST_CELLS or not self._leader():
                return
            linear = model.linear(self.cells)
            if not (fits := self._ceilings.fit(linear)).all():
                self._take(self.cells.take(index := np.flatnonzero(fits)), index)
                linear = linear.take(index)
            if not 0 < self._leader() < len(self.cells):
                return
            urge = yield from self._bound(linear, (yield from self._relaxation(linear)))
            index = np.flatnonzero(urge > 0)
            if not len(index):
                return
            large = urge[index] >= np.quantile(urge[index], 1 - _GROWTH)
            cells, parent = self.cells.take(index).halved(large)
            self._take(cells, index[parent])

    def _leader(self) -> int:
        """The most promising count, or 0 if this bound is not for it."""
        count = int(next(iter(self._ceilings.open()), 0))
        return count if 1 < count <= _MOST_TURBINES else 0

    def _relaxation(self, linear: Linear) -> Generator[None, None, Model]:
        """By how much a layout falls short of its count times the best cell."""
        cells, order, costs = self.cells, self._order(), []
        for target, kind in enumerate(cells.kind):
            costs.append(costs_to(self._charges[kind], order, cells, target, linear.felt[target]))
            if not (target + 1) % _TARGETS_AT_ONCE:
                yield
        conflict = clashes(linear.berths, len(cells))
        base = np.where(conflict, 0, np.add(costs, np.transpose(costs)) / 2)
        shortfall = linear.single - linear.single.min()
        scale = 2 * base.mean() + 0.01 * shortfall.mean() / len(cells) + 1e-9
        np.fill_diagonal(base, shortfall)
        unit = np.abs(linear.rows).max(axis=1)
        unit[unit == 0] = 1
        rows, limits = linear.rows / unit[:, None], linear.limits / unit
        return Model(conflict, base, None, rows, limits, scale, np.zeros(0))

    def _order(self) -> int:
        """The order of sources that charges the best layout most. Either is valid."""
        problem, best = self._run.problem, self._run.best
        if best is None:
            return 0
        layout, kinds = best.layout, [turbine.name for turbine in problem.turbines]
        kind = np.array([kinds.index(t.name) for t in problem.turbines_of(layout)], np.int64)
        spots = Cover(shapely.points(layout.x_m, layout.y_m), kind)
        felt, cells = self._model.yields.over(spots.boxes, kind)[1], spots.joined(self.cells)
        totals = np.zeros(2)
        for order, target in np.ndindex(2, len(spots)):
            costs = costs_to(self._charges[kind[target]], order, cells, target, felt[target])
            totals[order] += costs[: len(spots)].sum() - costs[target]
        return int(totals.argmax())

    def _bound(self, linear: Linear, model: Model) -> Generator[None, None, Floats]:
        """Bound each count that leads. Returns how much each cell needs halving; 0 to drop it."""
        ceilings, size, done = self._ceilings, len(self.cells), list[int]()
        urge, useful = np.zeros(size), np.ones(size, bool)
        while 0 < (count := self._leader()) < size and count not in done:
            done.append(count)
            self._iterate = self._iterate or Iterate.uniform(model, count)
            admm = Admm(model, Choice(np.arange(0), np.arange(size), count), self._iterate, count)
            for _ in range(_STEPS):
                admm.step()
                yield
            found, top = certify(admm), linear.constant - count * linear.single.min()
            top += 1e-12 * (abs(linear.constant) + count * abs(linear.single.min()))
            cutoff = ceilings.cutoffs(counts := np.array([count]))[0]
            ceilings.lower(counts, top - found.least)
            if np.array_equal(ceilings.open(), counts):
                useful = top - found.given > cutoff
            if np.isfinite(found.least):
                gap = np.clip(top - found.least - cutoff, 1e-9, 0.1 * abs(top) + 1e-9)
                away = (found.given - found.least) / (_NEARLY * gap)
                urge += admm.x + _UNUSED * admm.x.mean() / (1 + away.clip(0))
        return np.where(useful, np.nan_to_num(urge * self.cells.size_m) + 1e-300, 0)

    def _take(self, cells: Cover, parent: Ints) -> None:
        """Go on with parts of some cells. They share a parent's moments, and keep its prices."""
        self.cells, old = cells, self._iterate
        if old is not None:
            parts, bordered = np.bincount(parent)[parent], np.append(0, parent + 1)
            moments = old.moments[np.ix_(parent, parent)] / np.outer(parts, parts)
            np.fill_diagonal(moments, old.moments.diagonal()[parent] / parts)
            cone = old.mean_cone[np.ix_(bordered, bordered)]
            self._iterate = replace(
                old, moments=moments.astype(np.float32), cone=cone, mean_cone=cone.copy()
            )
