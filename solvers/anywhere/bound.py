"""The bound on every layout on the land, refined in passes for as long as it is given time."""

import math
from collections.abc import Iterator

import numpy as np

from wflo.models.checks import Bools, Ints
from wflo.solvers.anywhere.ceilings import LandCeilings, least_sums
from wflo.solvers.anywhere.crowding import CellProgram, RulePrices
from wflo.solvers.anywhere.model import LandModel
from wflo.solvers.anywhere.packing import most_turbines
from wflo.solvers.anywhere.quadratic import PairSearch
from wflo.solvers.anywhere.tuning import MESHES, StripSearch
from wflo.solvers.runtime.run import Run, Stop

_MOST_COUNT = 5000
_FIRST_CELLS, _CELLS_PER_PASS = 100, 2000
_SMALLEST_M = 0.01
_GROWTH, _NEARLY, _CUT_ROUNDS = 0.3, 0.001, 30
_PAIRS_SHARE = 2.0
_STALL = 0.05
"""The first pass stops halving cells when two rounds close less than this share of the gap."""


class LandBound:
    """A pass refines the cells under the rules alone, and then adds wakes by finer strips.

    On small farms, the bound from pairs of cells takes turns with the passes. Every layout that
    beats the run's best lies in `cells`.
    """

    def __init__(self, run: Run) -> None:
        self._run, self._work, self.finished = run, self._passes(), False
        self._seeds: list[Ints] = []

    def advance(self, stop: Stop) -> None:
        """Work until `stop`, or until all is done."""
        while not self.finished and not stop():
            self.finished = next(self._work, True) is True

    def _passes(self) -> Iterator[None]:
        run, most = self._run, most_turbines(self._run.problem)
        if most > _MOST_COUNT:
            run.notes.append(f"no bound is given, as the rules allow over {_MOST_COUNT:,} turbines")
            return
        self.ceilings = ceilings = LandCeilings(run, int(most))
        if not len(ceilings.counts):
            return
        self._model = model = LandModel(run.problem)
        self.cells = model.whole.refined(_SMALLEST_M, _FIRST_CELLS)[0]
        self._linear, search = model.linear(self.cells), StripSearch(run, model, ceilings)
        self._prices = RulePrices(np.zeros(len(self.cells)), 0.0, np.zeros(len(self.cells)), 0.0)
        self._keep(ceilings.fit(self._linear))
        self._bound(self._prices)
        yield
        pairs = PairSearch(run, model, ceilings).rounds()
        yield from _in_turns(run, {self._by_strips(search): 1.0, pairs: _PAIRS_SHARE})

    def _by_strips(self, search: StripSearch) -> Iterator[None]:
        run, ceilings = self._run, self.ceilings
        for level in range(len(MESHES)):
            end, ends = run.seconds + 0.3 * run.remaining, list[float]()
            while len(counts := ceilings.open()):
                yield from self._price(end)
                ends.append(ceilings.at(counts[0]))
                gap = min(ends[-1] - ceilings.cutoffs(counts[:1])[0], 0.1 * abs(ends[-1]))
                stalled = len(ends) > 2 and ends[-3] - ends[-1] <= _STALL / 3**level * gap
                full = len(self.cells) > _CELLS_PER_PASS * (level + 1)
                if stalled or full or run.seconds > end or not len(ceilings.open()):
                    break
                self._halve()
                yield
            if self._model.spacing_m and len(ceilings.open()):
                yield from search.improve(self.cells, self._prices, level)

    def _price(self, end: float) -> Iterator[None]:
        """Solve the cells' programme for the leading count, for as long as cliques help."""
        run, ceilings, idle = self._run, self.ceilings, 0
        program = CellProgram(self._linear, self.cells.centres, ceilings.counts[-1], self._seeds)
        useful = np.ones(len(self.cells), bool)
        for _ in range(_CUT_ROUNDS):
            if not len(counts := ceilings.open()):
                return
            run.called("highs")
            before = program.cost
            self._prices = program.solve(int(counts[0]), min(run.remaining, 1.0))
            useful &= self._bound(self._prices)
            yield
            idle = 0 if program.cost > before + 1e-6 else idle + 1
            if idle > 2 or run.seconds > end or not program.cut():
                break
        self._seeds = program.binding
        self._keep(useful)
        self._keep(ceilings.fit(self._linear))

    def _bound(self, prices: RulePrices) -> Bools:
        """With the rules priced in, a layout pays at least for the cheapest cells.

        Returns the cells with which, and the cheapest others, a layout may still beat the best.
        """
        linear, counts = self._linear, self.ceilings.open()
        cost = linear.single + linear.shade + prices.by_rows + prices.by_cliques
        least = least_sums(cost, linear.room, int(counts.max(initial=0)))
        most = linear.constant + prices.row_total + prices.clique_total
        most += 1e-12 * (abs(most) + len(least) * np.abs(cost).max(initial=0))
        self.ceilings.lower(counts, most - least[counts])
        counts = counts[np.isfinite(least[counts])]
        return cost <= (most - least[counts - 1] - self.ceilings.cutoffs(counts)).max(
            initial=-math.inf
        )

    def _keep(self, useful: Bools) -> None:
        index, number = np.flatnonzero(useful), np.cumsum(useful) - 1
        self.cells, self._linear = self.cells.take(index), self._linear.take(index)
        self._seeds = [number[members[useful[members]]] for members in self._seeds]
        self._prices = self._prices.take(index)
        if not len(index):
            self.ceilings.lower(self.ceilings.open(), -np.inf)

    def _halve(self) -> None:
        """Halve the large cells that the programme would use, or nearly."""
        linear, prices, size = self._linear, self._prices, self.cells.size_m
        cost = linear.single + linear.shade + prices.by_rows + prices.by_cliques
        last = np.diff(least_sums(cost, linear.room, int(self.ceilings.open()[0])))[-1]
        urge = size / (1 + (cost - last).clip(0) / (_NEARLY * np.abs(linear.single).mean() + 1e-12))
        which = (urge >= np.quantile(urge, 1 - _GROWTH)) & (size > _SMALLEST_M)
        self.cells, parent = self.cells.halved(which)
        self._seeds = [np.flatnonzero(np.isin(parent, members)) for members in self._seeds]
        self._linear, self._prices = self._model.linear(self.cells), prices.take(parent)
        self._keep(self.ceilings.fit(self._linear))


def _in_turns(run: Run, shares: dict[Iterator[None], float]) -> Iterator[None]:
    """Take each step from the work that has had the least of its share of the time."""
    spent = dict.fromkeys(shares, 0.0)
    while spent:
        work, started = min(spent, key=spent.__getitem__), run.seconds
        if next(work, True):
            del spent[work]
        else:
            spent[work] += (run.seconds - started) / shares[work]
            yield
