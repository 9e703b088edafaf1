"""What the bounds report to while a certificate is kept: `Run.witness`."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from wflo.models.checks import Floats
from wflo.solvers.exact.certificate.steps import (
    NONE,
    PARTS,
    SEMIDEFINITE,
    Arrays,
    Reason,
    Root,
    Step,
    from_arrays,
    to_arrays,
)
from wflo.solvers.exact.tree.nodes import OUT, Branching, Nodes

if TYPE_CHECKING:
    from wflo.solvers.exact.bounds.components.dual import Land
    from wflo.solvers.exact.bounds.components.parts import Split
    from wflo.solvers.exact.bounds.sdp.certificate import Certificate
    from wflo.solvers.exact.bounds.sdp.model import Model
    from wflo.solvers.runtime.run import Run

MOST_BYTES, MOST_ARRAYS = 1e9, 100_000
"""A run ends once its certificate passes one of these, which are half of what the checker reads."""


class Witness:
    """Keeps a tree for each count and each bound that has worked on it. Safe for threads.

    The region and poster trees report nothing: their nodes take less to bound again than to store,
    so the checker repeats such a search.
    """

    def __init__(self, run: "Run", earlier: Arrays | None = None) -> None:
        self._run, self._lock = run, threading.Lock()
        self._roots: list[Root] = from_arrays(earlier) if earlier else []
        self._live = dict(self._roots[root] for root in earlier["live"]) if earlier else {}
        self._models: dict[int, tuple[Any, Arrays]] = {}
        self.searched_all = bool(earlier and earlier["searched_all"])

    def arrays(self) -> Arrays:
        """All that was recorded, for a checkpoint or a certificate."""
        with self._lock:
            arrays = to_arrays(self._roots)
            live = [k for k, (n, step) in enumerate(self._roots) if self._live.get(n) is step]
        if len(arrays) > MOST_ARRAYS or sum(a.nbytes for a in arrays.values()) > MOST_BYTES:
            if not self._run.stop_reason:
                self._run.notes.append("the run ended because its certificate is full")
            self._run.stop("finished")
        return arrays | {"live": np.array(live, int), "searched_all": np.array(self.searched_all)}

    def follow(self, branching: Branching, restored: bool = False) -> None:
        """Take note of a tree: a new one, or the one `restored` with this witness."""
        if not hasattr(branching, "witness"):
            self.searched_all = True
            return
        branching.witness = self
        if not restored:
            self._live = {}

    def bounded(
        self, node: Nodes, model: "Model", certificate: "Certificate", score: float, dropping: bool
    ) -> None:
        """A semidefinite certificate bounds a node by `score`, and may drop candidates from it."""
        from wflo.solvers.exact.certificate.multipliers import factor_arrays, multiplier_arrays

        tables, factors = self._run.tables, model.factors
        assert factors is not None
        with self._lock:
            if id(factors) not in self._models:
                self._models[id(factors)] = factors, factor_arrays(tables, factors)
            make = partial(multiplier_arrays, tables, model, certificate)
            reason = Reason(SEMIDEFINITE, self._models[id(factors)][1], make)
            parent, step = self._find(node)
            if score <= step.score:
                step.reason, step.score = reason, score
            if dropping:
                later = Step(score=step.score)
                step.site, step.take = NONE, None
                step.leave = later if step.reason is reason else Step(reason, leave=later)
            if parent and parent.take and parent.leave:
                if max(parent.take.score, parent.leave.score) <= parent.score:
                    parent.reason = None

    def branched(self, node: Nodes, site: int, symmetries: Sequence = ()) -> None:
        """A node splits into the layouts that take `site`, and those that leave it."""
        assert not len(symmetries)
        with self._lock:
            step = self._find(node)[1]
            step.site, step.take, step.leave = int(site), Step(), Step()

    def searched(self, node: Nodes) -> None:
        """A node is left to the poster's search."""
        with self._lock:
            self._find(node)[1].search = True

    def decomposed(self, splits: Sequence["Split"], lands: Sequence["Land"]) -> "Decomposition":
        """Decomposition starts, and will report to what this returns."""
        decomposition = Decomposition(self._run, self._lock, splits, lands)
        with self._lock:
            self._roots += decomposition.roots.items()
        return decomposition

    def _find(self, node: Nodes) -> tuple[Step | None, Step]:
        """The step at which a node of the semidefinite tree stands, after its parent."""
        from wflo.solvers.exact.tree.classic import FREE

        count, group = int(node.size.sum()), node.group[0]
        if count not in self._live:
            self._live[count] = Step()
            self._roots.append((count, self._live[count]))
        parent, step = None, self._live[count]
        while step.leave and (step.site == NONE or group[step.site] != FREE):
            taken = step.site != NONE and group[step.site] != OUT
            parent, step = step, step.take if taken and step.take else step.leave
        return parent, step


class Decomposition:
    """The trees of one decomposition. Each branches on owners first, and then on candidates."""

    def __init__(
        self, run: "Run", lock: threading.Lock, splits: Sequence["Split"], lands: Sequence["Land"]
    ) -> None:
        self._lock, self._size = lock, len(run.tables.candidates)
        split_of = np.full(len(run.tables.classes.ct), NONE)
        for number, split in enumerate(splits):
            split_of[split.edges.flow] = number
        self._model = {"part": np.array([split.part for split in splits]), "split_of": split_of}
        rows = 1 + 2 * len(run.tables.rules.rows)
        self._unpriced = self._reason(np.zeros((len(splits), self._size)), np.zeros(rows))
        shared = self._by_owners([land.owners or () for land in lands])
        self.roots = {count: Step(self._unpriced, leave=shared) for count in run.open_counts()}
        self._own: set[Step] = set()

    def priced(self, count: int, land: "Land", transfers: Floats, tolls: Floats) -> None:
        """These prices bound the layouts of a count on a land."""
        with self._lock:
            self._find(count, land).reason = self._reason(transfers, tolls)

    def branched(self, count: int, land: "Land", site: int) -> None:
        """Those layouts split into the ones that take `site`, and the ones that leave it."""
        with self._lock:
            step = self._find(count, land)
            step.site, step.take, step.leave = int(site), Step(), Step()

    def _reason(self, transfers: Floats, tolls: Floats) -> Reason:
        return Reason(PARTS, self._model, {"transfers": transfers, "duals": tolls}.copy)

    def _by_owners(self, sets: list[tuple[int, ...]]) -> Step:
        """A tree with a leaf for each set of owners."""
        root = Step(self._unpriced)
        stack = [(root, [set(owners) for owners in sets])]
        while stack:
            step, here = stack.pop()
            if len(here) > 1:
                owner = min(set.union(*here) - set.intersection(*here))
                step.reason, step.site = None, self._size + owner
                step.take, step.leave = Step(self._unpriced), Step(self._unpriced)
                stack.append((step.take, [s for s in here if owner in s]))
                stack.append((step.leave, [s for s in here if owner not in s]))
        return root

    def _find(self, count: int, land: "Land") -> Step:
        """The land's step. Steps that the counts share are copied on the way to it."""
        step = self.roots[count]
        while step.leave:
            owner = step.site - self._size
            taken = owner in (land.owners or ()) if owner >= 0 else step.site in land.required
            side = "take" if taken else "leave"
            if getattr(step, side) not in self._own:
                setattr(step, side, replace(getattr(step, side)))
                self._own.add(getattr(step, side))
            step = getattr(step, side)
        return step
