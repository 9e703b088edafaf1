"""The open nodes of a tree."""

import heapq
import itertools
import threading

import numpy as np

from wflo.solvers.exact.tree.nodes import Nodes, counts, join, no_nodes
from wflo.solvers.runtime.run import Run

MEMORY_CAP_BYTES = 64_000_000
_BYTES_PER_ENTRY = 200


class Pool:
    """Open nodes, handed out best first. Safe for threads.

    Nodes that are lent to a worker still count toward the bound until the worker settles them, so
    a worker that is lost or stopped can never cause a false proof.
    """

    def __init__(self, run: Run, nodes: Nodes, cap_bytes: int = MEMORY_CAP_BYTES) -> None:
        self._run, self._lock = run, threading.Lock()
        self._candidates, self._groups = nodes.group.shape[1], nodes.size.shape[1]
        self._cap = cap_bytes // (self._candidates + 2 * self._groups + _BYTES_PER_ENTRY)
        self._heaps: dict[int, list[tuple[float, int, bytes, bytes]]] = {}
        self._lent: dict[int, Nodes] = {}
        self._serial = itertools.count()
        self._push(nodes)

    @property
    def waiting(self) -> int:
        """The number of nodes that no worker holds."""
        with self._lock:
            return sum(map(len, self._heaps.values()))

    @property
    def full(self) -> bool:
        """Whether workers should keep their nodes and go depth-first, which takes no memory."""
        return self.waiting >= self._cap

    @property
    def finished(self) -> bool:
        """Whether no node is waiting or lent."""
        with self._lock:
            return not self._lent and not any(self._heaps.values())

    def lend(self, most: int = 1) -> tuple[int, Nodes] | None:
        """A ticket and up to `most` of the best nodes, the very best last; None if none waits."""
        run = self._run
        with self._lock:
            for count, heap in self._heaps.items():
                if heap and min(-heap[0][0], run.ceiling[count]) <= run.cutoff[count]:
                    heap.clear()
            waiting = [count for count, heap in self._heaps.items() if heap]
            if not waiting:
                return None
            heap = self._heaps[max(waiting, key=self._promise)]
            taken = [heapq.heappop(heap) for _ in range(min(most, (len(heap) + 1) // 2))]
            ticket = next(self._serial)
            self._lent[ticket] = self._unpack(taken[::-1])
            return ticket, self._lent[ticket]

    def hold(self, ticket: int, left: Nodes) -> None:
        """Record what is left of a loan that goes on. Offer its leaves to the run beforehand."""
        with self._lock:
            self._lent[ticket] = left

    def settle(self, ticket: int, left: Nodes | None = None) -> None:
        """End a loan with what is left of it or, without `left`, take it back as last recorded."""
        with self._lock:
            lent = self._lent.pop(ticket)
            self._push(lent if left is None else left)

    def snapshot(self) -> Nodes:
        """Every unfinished node, waiting or lent."""
        with self._lock:
            entries = [entry for heap in self._heaps.values() for entry in heap]
            lent = list(self._lent.values())
        return join([self._unpack(entries), *lent])

    def publish(self) -> None:
        """Tighten the run's ceilings.

        A layout is in an open node, or was discarded for scoring at most the cutoff of its time.
        Cutoffs only rise, so the greater of today's cutoff and the best open bound covers it.
        """
        with self._lock:
            best = {count: -heap[0][0] if heap else -np.inf for count, heap in self._heaps.items()}
            for nodes in self._lent.values():
                sizes = counts(nodes)
                for count in set(sizes.tolist()):
                    best[count] = max(best[count], nodes.bound[sizes == count].max())
        for count, bound in best.items():
            self._run.tighten(count, max(bound, self._run.cutoff[count]))

    def _promise(self, count: int) -> float:
        run, objective = self._run, self._run.problem.goal
        score = min(-self._heaps[count][0][0], run.ceiling[count])
        return objective.sign * objective.value(score, run.tables.own_count(count))

    def _push(self, nodes: Nodes) -> None:
        for count, bound, group, size in zip(counts(nodes).tolist(), *nodes, strict=True):
            entry = (-float(bound), -next(self._serial), group.tobytes(), size.tobytes())
            heapq.heappush(self._heaps.setdefault(count, []), entry)

    def _unpack(self, entries: list[tuple[float, int, bytes, bytes]]) -> Nodes:
        nodes = no_nodes(len(entries), self._candidates, self._groups)
        nodes.bound[:] = [-entry[0] for entry in entries]
        nodes.group.ravel()[:] = np.frombuffer(b"".join(entry[2] for entry in entries), np.int8)
        nodes.size.ravel()[:] = np.frombuffer(b"".join(entry[3] for entry in entries), np.int16)
        return nodes
