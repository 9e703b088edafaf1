"""Threads that work through a pool of open nodes."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from wflo.solvers.exact.tree.nodes import Branching, Expansion, Nodes, counts, holds, pick, roots
from wflo.solvers.exact.tree.pool import Pool
from wflo.solvers.runtime import clock
from wflo.solvers.runtime.planted import LostOptimum, Planted
from wflo.solvers.runtime.run import Run, Stop
from wflo.solvers.runtime.threads import together

SLICE_S = 0.05
_MOST_PER_LOAN = 64
_STORED_BYTES = 150_000_000

NodeBound: TypeAlias = Callable[[Nodes], Nodes]
"""A costly bound, tried on nodes as they leave the pool. It returns the same layouts, less any
that score at most the cutoff and any that it has offered to the run, with bounds no higher."""


class Tree:
    """A search that can be paused, and taken up again with any number of threads."""

    def __init__(
        self, run: Run, branching: Branching, nodes: Nodes | None = None, new: bool = False
    ) -> None:
        """`nodes` are those of a checkpoint, unless they are `new` roots."""
        if run.witness:
            run.witness.follow(branching, restored=nodes is not None and not new)
        if nodes is None:
            nodes = roots(run.tables.rules, branching.groups, run.open_counts(), run.ceiling)
        self.run, self.branching, self.pool = run, branching, Pool(run, nodes)
        # No layout scores this little, so tolls that bound a node below it show that it has none.
        charge = np.maximum(run.tables.wakes.charge, 0).sum()
        self._floor = -np.inf if run.witness else -1.0 - 2 * float(charge)
        branching.load(run.restored.pop("tree", {}))
        self.take_over()

    def take_over(self) -> None:
        """Become the tree that the run's checkpoints store."""
        self.run.tree = self
        self.run.kept["tree"] = lambda: self.branching.save(self.pool.snapshot(), _STORED_BYTES)

    def search(self, stop: Stop, threads: int, node_bounds: Sequence[NodeBound] = ()) -> None:
        """Work until the tree is finished or `stop` says so."""
        together(self.run, [lambda: self._work(stop, node_bounds)] * threads)
        self.pool.publish()

    def absorb(self, expansion: Expansion) -> None:
        """Offer an expansion's leaves to the run, as must happen before its loan is updated."""
        for leaf in expansion.leaves:
            self.run.offer(leaf)
        self.run.count(nodes=expansion.visited)

    def _work(self, stop: Stop, node_bounds: Sequence[NodeBound]) -> None:
        limit, batch = 1, 1
        while not stop() and not self.pool.finished:
            loan = self.pool.lend(batch)
            if loan is None:
                self.branching.idle()
                continue
            ticket, nodes = loan
            try:
                for node_bound in node_bounds:
                    nodes = self._checked(nodes, Expansion(node_bound(nodes), [], 0)).open
                while True:
                    nodes, limit = self._slice(nodes, limit)
                    self.pool.hold(ticket, nodes)
                    if not len(nodes.bound) or stop() or not self.pool.full:
                        break
            finally:
                self.pool.settle(ticket)
            self.pool.publish()
            # Small subtrees are fetched many at a time, to keep Python's share of the time low.
            batch = max(batch // 2, 1) if len(nodes.bound) else min(2 * batch, _MOST_PER_LOAN)

    def _slice(self, nodes: Nodes, limit: int) -> tuple[Nodes, int]:
        """Search for about `SLICE_S`, and return what is left and the next slice's node limit."""
        started = clock.now()
        cutoff = np.maximum(self.run.cutoff, self._floor)
        expansion = self.branching.expand(nodes, cutoff, 1 if self.run.planted else limit)
        limit = next_limit(limit, expansion.visited, clock.now() - started)
        self.absorb(expansion)
        return self._checked(nodes, expansion).open, limit

    def _checked(self, before: Nodes, after: Expansion) -> Expansion:
        if self.run.planted:
            _check_planted(self.run.planted, self.run.cutoff, before, after, self.branching)
        return after


def next_limit(limit: int, visited: int, seconds: float) -> int:
    """The node limit that fills `SLICE_S` at the last slice's rate, growing at most fourfold."""
    return max(1, min(4 * limit, int(max(visited, 1) / max(seconds, 1e-6) * SLICE_S)))


def _check_planted(
    planted: Planted, cutoff: np.ndarray, before: Nodes, after: Expansion, branching: Branching
) -> None:
    """Fail if a step dropped the planted layout while it was still wanted, or bounded it low."""
    symmetries = branching.symmetries
    images = [planted.chosen] if symmetries is None else symmetries[:, planted.chosen]
    had, has = (np.any([holds(nodes, i) for i in images], axis=0) for nodes in (before, after.open))
    if not had.any() or not planted.exceeds(cutoff[len(planted.chosen)]):
        return
    keeping = after.open.bound[has]
    if not len(keeping) or planted.exceeds(keeping.max()):
        node = pick(before, had)
        raise LostOptimum(
            f"a node of {counts(node)[0]} with groups {node.group[0]} and sizes {node.size[0]} "
            f"lost the planted {planted.chosen}, which scores {planted.score}; kept: {keeping}"
        )
