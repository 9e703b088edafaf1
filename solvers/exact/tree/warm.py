"""The multipliers from which the semidefinite tree's nodes go on, in memory and as arrays.

Any multipliers give a valid bound, so nothing here can make one false.
"""

import threading
from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from wflo.solvers.exact.bounds.sdp.admm import Admm, Choice, Iterate
from wflo.solvers.exact.bounds.sdp.model import Model
from wflo.solvers.exact.bounds.sdp.storage import pack, unpack
from wflo.solvers.exact.tree.nodes import Nodes, pick

MEMORY_BYTES = 400_000_000


@dataclass
class Warm:
    """A node's iterate, the steps taken on that node, and the bounds that they have certified.

    Until it has an `admm`, the iterate may be shared and is not changed.
    """

    iterate: Iterate
    steps: int = 0
    bounds: list[float] = field(default_factory=list)
    admm: Admm | None = None


class WarmStarts:
    """Warm starts by node. The oldest are forgotten beyond `MEMORY_BYTES`. Safe for threads."""

    def __init__(self, model: Model) -> None:
        self._model, self._lock = model, threading.Lock()
        self._by_node: OrderedDict[bytes, Warm] = OrderedDict()
        self._latest: dict[int, Iterate] = {}
        self._typical_count = 0

    def take(self, node: Nodes, choice: Choice) -> Warm:
        """The node's method. Without a start of its own, it takes the nearest count's latest."""
        count = int(node.size.sum())
        with self._lock:
            self._typical_count = self._typical_count or count
            warm = self._by_node.get(_key(node))
            if warm and warm.admm:
                return warm
            nearest = min(self._latest, key=lambda other: abs(other - count), default=None)
            if warm is None and nearest is not None:
                warm = Warm(self._latest[nearest])
        warm = warm or Warm(Iterate.uniform(self._model, count))
        admm = Admm(self._model, choice, warm.iterate.copy(), self._typical_count)
        admm.steps = warm.steps
        with self._lock:
            self._by_node.pop(_key(node), None)
        return Warm(admm.iterate, warm.steps, list(warm.bounds), admm)

    def put(self, node: Nodes, warm: Warm) -> None:
        """Keep a node's start."""
        with self._lock:
            self._by_node[_key(node)] = warm
            self._by_node.move_to_end(_key(node))
            self._latest[int(node.size.sum())] = warm.iterate
            room = max(MEMORY_BYTES // (warm.iterate.nbytes + 100_000), 4)
            while len(self._by_node) > room:
                self._by_node.popitem(last=False)

    def close(self, node: Nodes, warm: Warm) -> None:
        """Forget a node that is pruned or split."""
        with self._lock:
            self._by_node.pop(_key(node), None)
            self._latest[int(node.size.sum())] = warm.iterate

    def to_arrays(self, nodes: Nodes, most_bytes: float) -> dict[str, np.ndarray]:
        """The starts of the nodes with the highest bounds: one, and more up to `most_bytes`."""
        arrays: dict[str, np.ndarray] = {}
        size = number = 0
        for row in np.argsort(-nodes.bound):
            node = pick(nodes, np.array([row]))
            with self._lock:
                warm = self._by_node.get(_key(node))
            if warm is None:
                continue
            one = pack(warm.iterate) | {
                "node": np.frombuffer(_key(node), np.uint8),
                "progress": np.array([node.size.sum(), self._typical_count, warm.steps]),
                "bounds": np.array(warm.bounds),
            }
            size += sum(array.nbytes for array in one.values())
            if number and size > most_bytes:
                break
            arrays |= {f"{name}{number}": array for name, array in one.items()}
            number += 1
        return arrays

    def from_arrays(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Take up the starts of `to_arrays` that fit this model."""
        starts: dict[str, dict[str, np.ndarray]] = {}
        for key, array in arrays.items():
            name = key.rstrip("0123456789")
            starts.setdefault(key[len(name) :], {})[name] = array
        for one in starts.values():
            try:
                count, typical, steps = (int(number) for number in one["progress"])
                warm = Warm(unpack(self._model, one), max(steps, 0), [*map(float, one["bounds"])])
                node = one["node"].tobytes()
            except (KeyError, ValueError, TypeError):
                continue
            with self._lock:
                self._by_node[node], self._latest[count] = warm, warm.iterate
                self._typical_count = self._typical_count or max(typical, 1)
                while len(self._by_node) * warm.iterate.nbytes > MEMORY_BYTES:
                    self._by_node.popitem(last=False)


def _key(node: Nodes) -> bytes:
    return node.group.tobytes() + node.size.tobytes()
