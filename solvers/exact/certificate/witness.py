"""What the bounds report to while a certificate is kept: `Run.witness`."""

import threading
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from wflo.models.checks import Bools, Ints
from wflo.solvers.exact.certificate.decomposition import Decomposition
from wflo.solvers.exact.certificate.steps import (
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

REGION_TURBINES = 16
"""Up to this count, the checker repeats even the poster's search by regions, in fewer nodes."""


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
        self._symmetries: dict[tuple[int, ...], tuple[int, ...]] = {}
        self.region_count = int(earlier["region_count"]) if earlier else 0

    def arrays(self) -> Arrays:
        """All that was recorded, for a checkpoint or a certificate."""
        if not len(self._run.ceiling):
            return {}
        tables = self._run.tables
        with self._lock:
            arrays = to_arrays(self._roots, len(tables.candidates), len(tables.classes.ct))
            live = [k for k, (n, step) in enumerate(self._roots) if self._live.get(n) is step]
        if len(arrays) > MOST_ARRAYS or sum(a.nbytes for a in arrays.values()) > MOST_BYTES:
            if not self._run.stop_reason:
                self._run.notes.append("the run ended because its certificate is full")
            self._run.stop("finished")
        return arrays | {"live": np.array(live, int), "region_count": np.array(self.region_count)}

    def follow(self, branching: Branching, restored: bool = False) -> None:
        """Take note of a tree: a new one, or the one `restored` with this witness."""
        from wflo.solvers.exact.bounds.polynomial import nearly_concave

        if hasattr(branching, "witness"):
            branching.witness = self
            self._live = self._live if restored else {}
        elif not restored:
            counts, tables = self._run.open_counts(), self._run.tables
            if not branching.weak or nearly_concave(tables.wakes):
                most = REGION_TURBINES if branching.weak else max(counts, default=0)
                self.region_count = max(self.region_count, most)
            with self._lock:
                self._roots += [(count, Step(search=True)) for count in counts]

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
                step.sites, step.children = (), {0: Step(score=step.score)}
                if step.reason is not reason:
                    step.children = {0: Step(reason, children=step.children)}
            if parent and parent.sites:
                if max(child.score for child in parent.children.values()) <= parent.score:
                    parent.reason = None

    def split(self, node: Nodes, sites: Ints, patterns: Bools, symmetries: Ints) -> None:
        """A node gets a child for each pattern on the sites. Others conflict, or are images."""
        from wflo.solvers.exact.certificate.multipliers import class_images

        bits = np.asarray(patterns, int).reshape(-1, len(sites)) @ (1 << np.arange(len(sites)))
        with self._lock:
            for image in map(tuple, np.asarray(symmetries).tolist()):
                if image not in self._symmetries:
                    self._symmetries[image] = image + class_images(self._run.tables, image)
            step = self._find(node)[1]
            step.sites, step.children = tuple(map(int, sites)), {p: Step() for p in bits.tolist()}
            step.symmetries = tuple(self._symmetries[tuple(image)] for image in symmetries)

    def searched(self, node: Nodes) -> None:
        """A node is left to the poster's search."""
        with self._lock:
            self._find(node)[1].search = True

    def decomposed(self, splits: Sequence["Split"], lands: Sequence["Land"]) -> Decomposition:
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
        while step.children and FREE not in (chosen := group[list(step.sites)]):
            pattern = sum(1 << k for k in np.flatnonzero(chosen != OUT).tolist())
            parent, step = step, step.children.setdefault(pattern, Step())
        return parent, step
