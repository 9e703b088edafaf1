"""The multipliers from which the semidefinite tree's nodes go on, in memory and as arrays.

Any multipliers give a valid bound, so nothing here can make one false.
"""

import threading
from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from wflo.models.checks import Ints
from wflo.models.tables.build import Tables
from wflo.solvers.exact.bounds.sdp.admm import Admm, Choice
from wflo.solvers.exact.bounds.sdp.iterate import Iterate
from wflo.solvers.exact.bounds.sdp.model import Model, model_of
from wflo.solvers.exact.tree.nodes import Nodes, pick

MEMORY_BYTES = 400_000_000
_NARROW_BELOW = 0.7
"""A node with less than this share of its model's candidates left gets a model of its own."""

_SPARES = 4


@dataclass(eq=False)
class Warm:
    """A node's iterate, the steps taken on that node, and the bounds that they have certified.

    Without an `admm`, the iterate may be shared. With one, it changes only under the `lock`.
    """

    model: Model
    iterate: Iterate
    steps: int = 0
    bounds: list[float] = field(default_factory=list)
    admm: Admm | None = None
    lock: threading.Lock = field(default_factory=threading.Lock)


class WarmStarts:
    """Warm starts by node. The oldest are forgotten beyond `MEMORY_BYTES`. Safe for threads."""

    def __init__(self, tables: Tables) -> None:
        self._size, self._lock = len(tables.candidates), threading.Lock()
        self._model = lru_cache(_SPARES)(
            lambda key: model_of(tables, np.frombuffer(key, int).copy())
        )
        self._by_node: OrderedDict[bytes, tuple[Warm, int]] = OrderedDict()
        self._spares: OrderedDict[int, Warm] = OrderedDict()
        self._typical_count = self._bytes = 0

    def running(self, node: Nodes) -> Warm | None:
        """The node's start, if its method is under way."""
        with self._lock:
            warm = self._by_node.get(_key(node), (None,))[0]
        return warm if warm and warm.admm else None

    def start(self, node: Nodes, choice: Choice) -> Warm:
        """Set up a node's method, from its own start or else from the nearest count's."""
        count, live = int(node.size.sum()), np.union1d(choice.placed, choice.free)
        with self._lock:
            self._typical_count = self._typical_count or count
            own = self._forget(_key(node))
            spares = [self._spares[n] for n in sorted(self._spares, key=lambda n: abs(n - count))]
        fitting = (w for w in (own, *spares) if w and np.isin(live, w.model.candidates).all())
        source = next(fitting, None)
        if source and len(live) >= _NARROW_BELOW * len(source.model.base):
            with source.lock:
                warm = Warm(source.model, source.iterate.copy())
            if source is own:
                warm.steps, warm.bounds = source.steps, list(source.bounds)
        else:
            model = self._model(live.tobytes())
            warm = Warm(model, Iterate.uniform(model, count))
            if source:
                with source.lock:
                    warm.iterate.take_over(model, source.iterate, source.model)
        placed, free = (np.searchsorted(warm.model.candidates, some) for some in choice[:2])
        warm.admm = Admm(
            warm.model, Choice(placed, free, choice.wanted), warm.iterate, self._typical_count
        )
        warm.admm.steps = warm.steps
        return warm

    def put(self, node: Nodes, warm: Warm) -> None:
        """Keep a node's start."""
        self._keep(_key(node), int(node.size.sum()), warm)

    def drop(self, node: Nodes) -> None:
        """Forget a node that is pruned or split."""
        with self._lock:
            self._forget(_key(node))

    def to_arrays(self, nodes: Nodes, most_bytes: float) -> dict[str, np.ndarray]:
        """The starts of the nodes with the highest bounds: one, and more up to `most_bytes`."""
        starts: dict[int, dict[str, np.ndarray]] = {}
        size = 0
        for row in np.argsort(-nodes.bound):
            node = pick(nodes, np.array([row]))
            with self._lock:
                warm = self._by_node.get(_key(node), (None,))[0]
            if warm is None:
                continue
            key = np.frombuffer(_key(node), np.uint8)[None]
            if id(warm) in starts:  # Children share their parent's.
                starts[id(warm)]["nodes"] = np.vstack([starts[id(warm)]["nodes"], key])
                continue
            size += warm.iterate.nbytes
            if starts and size > most_bytes:
                break
            with warm.lock:
                starts[id(warm)] = warm.iterate.copy().arrays | {
                    "nodes": key,
                    "members": warm.model.candidates,
                    "progress": np.array([node.size.sum(), self._typical_count, warm.steps]),
                    "bounds": np.array(warm.bounds),
                }
        return {f"{k}{n}": v for n, one in enumerate(starts.values()) for k, v in one.items()}

    def from_arrays(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Take up the starts of `to_arrays` that fit these tables."""
        starts: dict[str, dict[str, np.ndarray]] = {}
        for key, array in arrays.items():
            name = key.rstrip("0123456789")
            starts.setdefault(key[len(name) :], {})[name] = array
        for one in reversed(starts.values()):
            try:
                count, typical, steps = (max(int(number), 0) for number in one["progress"])
                model = self._model(self._checked(one["members"]).tobytes())
                warm = Warm(
                    model, Iterate.from_arrays(model, one), steps, [*map(float, one["bounds"])]
                )
                keys = [key.tobytes() for key in one["nodes"]]
            except (KeyError, ValueError, TypeError, OverflowError):
                continue
            self._typical_count = self._typical_count or typical
            for node in keys:
                self._keep(node, count, warm)

    def _checked(self, members: np.ndarray) -> Ints:
        known = np.intersect1d(members, np.arange(self._size)).astype(int)
        if not len(known) or not np.array_equal(known, members):
            raise ValueError("the multipliers belong to other candidates")
        return known

    def _keep(self, key: bytes, count: int, warm: Warm) -> None:
        """A count's spare serves nodes without a start, so it is one of its widest."""
        size = warm.iterate.nbytes * (3 if warm.admm else 1) + 50_000
        with self._lock:
            self._forget(key)
            self._by_node[key], self._bytes = (warm, size), self._bytes + size
            while self._bytes > MEMORY_BYTES and len(self._by_node) > _SPARES:
                self._forget(next(iter(self._by_node)))
            spare = self._spares.pop(count, warm)
            self._spares[count] = max(warm, spare, key=lambda w: len(w.model.base))
            if len(self._spares) > _SPARES:
                self._spares.popitem(last=False)

    def _forget(self, key: bytes) -> Warm | None:
        warm, size = self._by_node.pop(key, (None, 0))
        self._bytes -= size
        return warm


def _key(node: Nodes) -> bytes:
    return node.group.tobytes() + node.size.tobytes()
