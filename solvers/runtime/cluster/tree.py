"""Tree search on a cluster. The pool stays here, and lends its nodes to the workers."""

import math
import time
from typing import Any

from wflo.solvers.exact.tree.driver import Tree
from wflo.solvers.exact.tree.nodes import Nodes
from wflo.solvers.runtime.cluster import worker
from wflo.solvers.runtime.cluster.connection import Cluster
from wflo.solvers.runtime.cluster.use import with_cluster
from wflo.solvers.runtime.run import Stop

_SHORTEST_LOAN_S, _LONGEST_LOAN_S = 0.1, 1.0
_TASK_COST_S = 0.03
_LOANS_PER_SLOT = 2
"""One runs while the next waits at the worker, which so never waits for the network."""
_MOST_BYTES_PER_LOAN = 500_000
_MOST_SLOW_NODES = 6
_MOST_WARM_BYTES = 10_000_000
"""Warm starts travel with a loan: always one, and more up to this size."""
_BYTES_PER_S = 3_000_000
"""A loan lasts at least a second for so many bytes of warm starts, which pays for their journey."""
_POLL_S, _CENSUS_S, _PATIENCE_S = 0.01, 1.0, 3.0


def search_on_cluster(tree: Tree, stop: Stop) -> None:
    """Like `Tree.search`, on the run's scheduler. Without workers, this process does the work.

    A loan counts toward the bound until its result is in. So whatever happens to a worker or to
    the scheduler, work may be repeated but none is skipped.
    """
    if not with_cluster(tree.run, lambda cluster: _Lender(tree, cluster).search(stop)):
        tree.search(stop, tree.run.options.threads)


class _Lender:
    """Keeps the workers supplied with loans, and books what comes back."""

    def __init__(self, tree: Tree, cluster: Cluster) -> None:
        self._tree, self._pool, self._run, self._cluster = tree, tree.pool, tree.run, cluster
        self._packed = worker.pack(tree.run.tables)
        self._futures: dict[int, Any] = {}
        self._wanted, self._batch = 0, 4.0
        self._slow, self._node_bytes = tree.branching.slow_nodes, 0
        room = _MOST_BYTES_PER_LOAN // len(tree.run.tables.candidates)
        self._most = 1 if self._slow else max(room, 1)

    def search(self, stop: Stop) -> None:
        try:
            while not stop() and not self._pool.finished:
                self._spell(stop)
            self._wind_down()
        finally:
            self._take_back()

    def _spell(self, stop: Stop) -> None:
        """Count the workers, and work until it is time to count them again."""
        self._wanted = self._cluster.slots() * _LOANS_PER_SLOT
        end = time.monotonic() + _CENSUS_S

        def over() -> bool:
            return stop() or self._pool.finished or time.monotonic() >= end

        for name in self._cluster.silent:
            self._note(f"worker {name} stopped answering, and its work was done elsewhere")
        if not self._wanted:
            self._note(
                f"scheduler {self._cluster.address} had no workers for some or all of the run"
            )
            self._take_back()
        if not self._wanted or self._is_one_large_node():
            self._tree.search(over, self._run.options.threads)
        while not over() and not self._is_one_large_node():
            self._lend(self._loan_s())
            if not self._collect(go_on=True):
                time.sleep(_POLL_S)

    def _note(self, text: str) -> None:
        if text not in self._run.notes:
            self._run.notes.append(text)

    def _is_one_large_node(self) -> bool:
        """Then there is no work to share, and sending it would only take time."""
        large = self._node_bytes > _MOST_WARM_BYTES
        return large and not self._futures and self._pool.waiting == 1

    def _wind_down(self) -> None:
        """Unless the whole run stops, wait for the loans that are out, so that no work is lost.

        Short loans keep the other workers busy until the last long one is back.
        """
        long, end = set(self._futures), time.monotonic() + _PATIENCE_S
        self._collect(go_on=False)
        while self._futures and not self._run.should_stop() and time.monotonic() < end:
            if not (long.isdisjoint(self._futures) or self._pool.full or self._slow):
                self._lend(_SHORTEST_LOAN_S)
            if not self._collect(go_on=False):
                time.sleep(_POLL_S)

    def _lend(self, seconds: float) -> None:
        while len(self._futures) < self._wanted:
            share = self._pool.waiting // self._wanted
            batch = self._most if self._slow else math.ceil(self._batch)
            loan = self._pool.lend(max(min(batch, share), 1))
            if loan is None:
                return
            # While nodes are scarce, a subtree comes back soon, split into many.
            self._send(*loan, seconds if share or self._slow else _SHORTEST_LOAN_S)

    def _loan_s(self) -> float:
        """The length that balances the cost of tasks against the wait for the last of them."""
        balance = math.sqrt(2 * _TASK_COST_S * self._run.seconds)
        return min(max(balance, _SHORTEST_LOAN_S), _LONGEST_LOAN_S)

    def _send(self, ticket: int, nodes: Nodes, seconds: float) -> None:
        self._futures[ticket] = None  # Even if sending fails, the loan is taken back.
        branching, cutoff = self._tree.branching, self._run.cutoff.copy()
        warm = branching.save(nodes, _MOST_WARM_BYTES)
        size = sum(array.nbytes for array in warm.values())
        if size:
            self._node_bytes = max(self._node_bytes, size // len(nodes.bound))
            self._most = min(max(_MOST_WARM_BYTES // self._node_bytes, 1), _MOST_SLOW_NODES)
        seconds = max(seconds, size / _BYTES_PER_S)
        seconds = min(seconds, self._run.remaining / (_LOANS_PER_SLOT + 1))
        loan = worker.Loan(branching.name, nodes, cutoff, seconds, warm)
        self._futures[ticket] = self._cluster.submit(worker.expand, self._packed, loan)

    def _collect(self, go_on: bool) -> bool:
        """Book the loans that have ended, and say whether there were any."""
        ended = [ticket for ticket, future in self._futures.items() if future.done()]
        for ticket in ended:
            if outcome := self._cluster.outcome(self._futures[ticket]):
                expansion, warm = outcome
                self._tree.branching.load(warm)
                self._tree.absorb(expansion)
                self._pool.hold(ticket, expansion.open)
                left = len(expansion.open.bound)
                # Most loans should hold enough nodes to fill their time.
                self._batch = min(max(self._batch * (0.85 if left else 3), 1), self._most)
                if left and go_on and self._pool.full:
                    self._send(ticket, expansion.open, _LONGEST_LOAN_S)
                    continue
            del self._futures[ticket]
            self._pool.settle(ticket)
        if ended:
            self._pool.publish()
        return bool(ended)

    def _take_back(self) -> None:
        """Dask cancels a task when its future is dropped."""
        while self._futures:
            self._pool.settle(self._futures.popitem()[0])
        self._pool.publish()
