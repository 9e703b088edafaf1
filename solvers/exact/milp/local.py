"""What both solvers are told of one node of our tree, and how much of its time they may take."""

import math
import threading
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Bools, Floats
from wflo.models.formulations.coefficients import chain_coefficients, losses_behind
from wflo.models.formulations.program import Program, Rows, rows_of
from wflo.solvers.exact.tree.nodes import OUT, Nodes
from wflo.solvers.runtime import clock
from wflo.solvers.runtime.run import Run

_MOST_CREDIT_S = 0.2


class Local(NamedTuple):
    """A node: the layouts that hold all of `placed`, and the rest of their `count` from `free`."""

    group: np.ndarray
    size: np.ndarray
    bound: float
    placed: Bools
    free: Bools

    @classmethod
    def of(cls, nodes: Nodes, index: int) -> "Local":
        """One of the nodes. `group` is a view of its row."""
        group, size = nodes.group[index], nodes.size[index]
        members = np.bincount(group[group != OUT], minlength=len(size))
        placed = (group != OUT) & (members == size)[group]
        free = (group != OUT) & (size > 0)[group] & ~placed
        return cls(group, size, float(nodes.bound[index]), placed, free)

    @property
    def turbines(self) -> int:
        """The number of candidates in each layout."""
        return int(self.size.sum())

    @property
    def sets(self) -> int:
        """The number of sets of candidates, whatever the rules say of them."""
        return math.comb(int(self.free.sum()), max(self.turbines - int(self.placed.sum()), 0))

    @property
    def priority(self) -> Floats:
        """The order of sources for chain cuts: placed, then free, and no others."""
        return 2.0 * self.placed + self.free - 1

    def ranges(self, program: Program) -> tuple[Floats, Floats]:
        """The least and the greatest value of each column."""
        lower, upper, size = program.lower.copy(), program.upper.copy(), len(self.group)
        lower[:size], upper[:size] = self.placed, self.placed | self.free
        upper[program.span("loss_kw")] *= self.placed | self.free
        return lower, upper

    def rows(self, run: Run, program: Program) -> Rows:
        """The size of each group; the losses that the placed turbines make certain; the score.

        A placed turbine loses at least its chain over the node's candidates, and a free one, if
        chosen, at least what the placed ones take from it. The score is at most the node's own
        bound, and only scores above the cutoff are wanted.
        """
        tables, (group, size, bound, placed, free) = run.tables, self
        matrix, sources = np.zeros((len(size) + 2, program.width)), np.flatnonzero(placed)
        matrix[group[placed | free], np.flatnonzero(placed | free)] = 1
        certain = chain_coefficients(tables, sources, self.priority).sum(axis=0)
        certain[free] += losses_behind(tables.wakes, sources, np.flatnonzero(free))
        matrix[-2, : len(group)] = -np.where(certain > 1e-7 * certain.max(), certain, 0)
        matrix[-2, program.span("loss_kw")] = 1
        matrix[-1] = program.score
        cutoff = run.cutoff[self.turbines]
        return rows_of("local", matrix, [*size, 0, cutoff], [*size, np.inf, bound])


class Allowance:
    """Time that is earned at a `share` of the clock on each thread. Safe for threads."""

    def __init__(self, run: Run, share: float, credit_s: float) -> None:
        self.share, self._run, self._lock = share, run, threading.Lock()
        self._credit, self._checked = credit_s, clock.now()

    def left(self) -> bool:
        """Whether any time is left."""
        with self._lock:
            now = clock.now()
            earned = self.share * self._run.options.threads * (now - self._checked)
            self._credit += min(earned, max(_MOST_CREDIT_S - self._credit, 0))
            self._checked = now
            return self._credit > 0 and not self._run.should_stop()

    def spend(self, since: float) -> None:
        """Take off the time since this reading of the clock."""
        with self._lock:
            self._credit -= clock.now() - since
