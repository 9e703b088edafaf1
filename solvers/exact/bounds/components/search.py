"""Closing the gap that decomposition leaves: tune the prices, and branch where that falls short."""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats
from wflo.solvers.exact.bounds.components.dual import Dual, Land
from wflo.solvers.exact.certificate.decomposition import Decomposition
from wflo.solvers.grid.search import descend, improve
from wflo.solvers.runtime.run import OPTIMAL_GAP, Run, Stop

_ROOT_STEPS, _STEPS = 120, 25
_PATIENCE = 5
_ANNEALING_SHARE = 0.15
_FIRST_REVIEW = 256
_LEAST_PROGRESS = 0.1
"""The search ends when doubling its nodes takes less than this share off the gap."""


class _Node(NamedTuple):
    """The layouts of one count on a land. The greatest bound sorts first, then the newest node."""

    minus_bound: float
    age: int
    land: Land
    prices: Floats | None


class Search:
    """A best-first search per count.

    Every feasible layout lies in an open node or in a closed one, so the greatest bound of either
    kind is a ceiling. Prices and branchings go to the `record` of a certificate, if there is one.
    """

    def __init__(
        self,
        run: Run,
        dual: Dual,
        lands: list[Land],
        bounds: Floats,
        record: Decomposition | None = None,
    ) -> None:
        self._run, self._dual, self._ages = run, dual, itertools.count(0, -1)
        self._started, self._record = run.seconds, record
        self._open: dict[int, list[_Node]] = {count: [] for count in run.open_counts()}
        self._closed = dict.fromkeys(self._open, -math.inf)
        for count in self._open:
            for land, bound in zip(lands, bounds[:, count].tolist(), strict=True):
                self._keep(count, land, bound, None)
            self._publish(count)

    def work(self, stop: Stop) -> None:
        """Go on until nothing is open, the gap stalls, or `stop` says so."""
        run, review, gap_before = self._run, _FIRST_REVIEW, math.inf
        for visited in itertools.count(1):
            count = next((count for count in run.open_counts() if self._open.get(count)), None)
            if count is None or stop():
                return
            self._expand(count, heapq.heappop(self._open[count]), visited)
            self._publish(count)
            run.count(nodes=1)
            if visited == review:
                gap = run.progress().gap
                if gap is None or not gap < (1 - _LEAST_PROGRESS) * gap_before:
                    return
                review, gap_before = 2 * review, gap

    def _expand(self, count: int, node: _Node, visited: int) -> None:
        """Close a node, or split it into the layouts with and without one candidate."""
        run, land, bound = self._run, node.land, -node.minus_bound
        if bound <= self._goal(count):
            return self._keep(count, land, bound, None)
        if len(land.required) == count:
            run.offer(np.array(land.required))
            return self._keep(count, land, float(run.cutoff[count]), None)
        bound, prices, share = self._tune(count, node)
        if self._record:
            self._record.priced(count, land, *self._dual.multipliers(prices))
        # Better layouts close nodes sooner, so annealing gets ever rarer and longer turns.
        if bound > self._goal(count) and visited.bit_count() == 1:
            descend(run, np.argsort(-share, kind="stable")[:count])
            seconds = _ANNEALING_SHARE * (run.seconds - self._started)
            improve(run, seconds, run.options.threads, stream=1000 + visited)
        if bound <= self._goal(count):
            return self._keep(count, land, bound, None)
        doubt = np.where(land.allowed, np.minimum(share, 1.01 - share), -1)
        doubt[list(land.required)] = -1
        site = int(doubt.argmax())
        if self._record:
            self._record.branched(count, land, site)
        without = land.allowed & (np.arange(len(share)) != site)
        self._keep(count, land._replace(allowed=without), bound, prices)
        clear = land.allowed & ~run.tables.rules.conflict[site]
        self._keep(
            count, land._replace(allowed=clear, required=(*land.required, site)), bound, prices
        )

    def _tune(self, count: int, node: _Node) -> tuple[float, Floats, Floats]:
        """Lower a node's bound by subgradient steps of Polyak's length.

        Returns the bound, its prices, and how often each candidate was taken of late.
        """
        run, dual, land = self._run, self._dual, node.land
        best = prices = np.zeros(dual.size) if node.prices is None else node.prices
        least, share, length, stale = math.inf, np.zeros(len(land.allowed)), 1.0, 0
        direction = np.zeros(dual.size)
        goal, reach = self._goal(count), 0.02 * count * np.abs(run.tables.wakes.gain).max()
        for step in range(_ROOT_STEPS if node.prices is None else _STEPS):
            answer = dual.answer(land, prices, count)
            bound, stale = float(answer.bound[count]), stale + 1
            if bound < least:
                least, best, stale = bound, prices, 0
            if least <= goal:
                break
            taken = dual.taken(answer, count)
            share += (taken.mean(axis=0) - share) / min(step + 1, 10)
            if (taken == taken[0]).all() and run.offer(np.flatnonzero(taken[0])):
                goal = self._goal(count)
            slope = dual.slope(land, prices, taken)
            direction = slope + 0.7 * direction
            if least <= goal or np.abs(slope).max(initial=0) < 1e-6 or not direction.any():
                break
            if stale == _PATIENCE:
                length, stale = 0.6 * length, 0
            # Steps aim at the cutoff: aimed at the goal, they would near it without passing.
            drop = bound - least + min(2 * (least - float(run.cutoff[count])), reach)
            prices = dual.moved(prices, -length * drop / (direction @ direction) * direction)
        return min(least, -node.minus_bound), best, share

    def _goal(self, count: int) -> float:
        """The bound at which a node may close. It leaves room for the tables' own rounding."""
        run, objective = self._run, self._run.problem.goal
        cutoff, best = float(run.cutoff[count]), run.best
        if best is None or not math.isfinite(best.objective):
            return cutoff
        if not objective.decided:
            return cutoff + 0.99 * OPTIMAL_GAP * abs(cutoff)
        near = best.objective + objective.sign * 0.99 * OPTIMAL_GAP * abs(best.objective)
        return max(cutoff, objective.score(near, run.tables.own_count(count)))

    def _keep(self, count: int, land: Land, bound: float, prices: Floats | None) -> None:
        if bound <= self._goal(count):
            self._closed[count] = max(self._closed[count], bound)
        elif land.allowed.sum() >= count:
            heapq.heappush(self._open[count], _Node(-bound, next(self._ages), land, prices))

    def _publish(self, count: int) -> None:
        highest = -self._open[count][0].minus_bound if self._open[count] else -math.inf
        self._run.tighten(count, max(highest, self._closed[count]))
