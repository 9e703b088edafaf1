"""What the bounds report to while a certificate is kept: `Run.witness`."""

import threading
import weakref
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.solvers.exact.certificate.decomposition import Decomposition
from wflo.solvers.exact.certificate.steps import (
    CELLS,
    SEMIDEFINITE,
    TOLLS,
    Arrays,
    Reason,
    Root,
    Step,
    from_arrays,
    to_arrays,
    trimmed,
)
from wflo.solvers.exact.tree.nodes import OUT, Branching, Nodes

if TYPE_CHECKING:
    from wflo.solvers.exact.bounds.components.dual import Land
    from wflo.solvers.exact.bounds.components.parts import Split
    from wflo.solvers.exact.bounds.sdp.certificate import Certificate
    from wflo.solvers.exact.bounds.sdp.model import Model
    from wflo.solvers.exact.bounds.tolls import Tolls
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
        self._models: dict[int, Arrays] = {}
        self._by_cells: dict[int, Step] = {}
        self._group: Ints | None = None
        self._symmetries: dict[tuple[int, ...], tuple[int, ...]] = {}
        self.region_count = int(earlier["region_count"]) if earlier else 0

    def arrays(self, needed: Floats | None = None) -> Arrays:
        """All that was recorded, or only what proves the `needed` score for each count."""
        if not len(self._run.ceiling):
            return {}
        tables = self._run.tables
        with self._lock:
            roots = self._roots if needed is None else trimmed(self._roots, needed)
            arrays = to_arrays(roots, len(tables.candidates), len(tables.classes.ct))
            live = [k for k, (n, step) in enumerate(self._roots) if self._live.get(n) is step]
        if len(arrays) > MOST_ARRAYS or sum(a.nbytes for a in arrays.values()) > MOST_BYTES:
            if not self._run.stop_reason:
                self._run.notes.append("the run ended because its certificate is full")
            self._run.stop("finished")
        return arrays | {"live": np.array(live, int), "region_count": np.array(self.region_count)}

    def follow(self, branching: Branching, restored: bool = False) -> None:
        """Take note of a tree: a new one, or the one `restored` with this witness."""
        from wflo.solvers.exact.tree.semidefinite import Semidefinite

        if isinstance(branching, Semidefinite):
            branching.witness, self._group = self, branching.symmetries
            self._live = self._live if restored else {}
            if self._run.options.scheduler:
                self._run.notes.append("for the certificate, the semidefinite tree used no workers")
        elif not restored:
            counts = self._run.open_counts()
            if not branching.weak:
                self.region_count = max([self.region_count, *counts])
            with self._lock:
                self._roots += [(count, Step(search=True)) for count in counts]

    def coarsen(self, price: np.ndarray) -> None:
        """Round prices, before a bound is taken from them, so that they take half the room."""
        from wflo.solvers.exact.certificate.multipliers import halved

        price[:], unit = halved(price)
        price *= unit

    def bounded(
        self, node: Nodes, model: "Model", certificate: "Certificate", score: float, dropping: bool
    ) -> None:
        """A semidefinite certificate bounds a node by `score`, and may drop candidates from it."""
        from wflo.solvers.exact.certificate.multipliers import factor_arrays, multiplier_arrays
        from wflo.solvers.exact.tree.symmetry import stabiliser

        make = partial(multiplier_arrays, self._run.tables, model, certificate)
        with self._lock:
            reason = Reason(
                SEMIDEFINITE, self._listed(model.base, partial(factor_arrays, model)), make
            )
            parent, step = self._find(node)
            if score <= step.score:
                step.reason, step.score = reason, score
            if (
                parent
                and parent.sites
                and parent.score >= max(child.score for child in parent.children.values())
            ):
                parent.reason = None
            if dropping:
                later = Step(score=step.score)
                if step.reason is not reason:
                    step.sites, step.children, step.symmetries = (), {0: Step(reason)}, ()
                    step = step.children[0]
                step.sites, step.children = (), {0: later}
                assert self._group is not None
                step.symmetries = self._with_classes(stabiliser(self._group, node.group[0])[1:])

    def split(self, node: Nodes, sites: Ints, patterns: Bools, symmetries: Ints) -> None:
        """A node gets a child for each pattern on the sites. Others conflict, or are images."""
        bits = patterns @ (1 << np.arange(len(sites)))
        with self._lock:
            step = self._find(node)[1]
            step.sites, step.children = tuple(sites.tolist()), {p: Step() for p in bits.tolist()}
            step.symmetries = self._with_classes(symmetries)

    def celled(self, count: int, model: "Model", certificate: "Certificate", score: float) -> None:
        """The bound on cells gives `score` for a count."""
        from wflo.solvers.exact.certificate.multipliers import cone_arrays

        with self._lock:
            if count not in self._by_cells:
                self._by_cells[count] = Step()
                self._roots.append((count, self._by_cells[count]))
            if score < (step := self._by_cells[count]).score:
                concave = self._run.tables.wakes.response.concave
                curves = self._listed(model.base, {"concave": concave}.copy)
                step.reason = Reason(CELLS, curves, partial(cone_arrays, model, certificate))
                step.score = score

    def tolled(self, count: int, tolls: "Tolls") -> None:
        """Tolls bound a count, or drop candidates from its root."""
        from wflo.solvers.exact.certificate.multipliers import toll_arrays

        with self._lock:
            arrays = self._listed(tolls.price, partial(toll_arrays, self._run.tables, tolls))
            if not any(
                n == count and s.reason and s.reason.model is arrays for n, s in self._roots
            ):
                self._roots.append((count, Step(Reason(TOLLS, arrays, dict))))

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

    def _listed(self, owner: np.ndarray, make: Callable[[], Arrays]) -> Arrays:
        """A model's arrays: the same ones for as long as `owner`, an array of its own, lives."""
        if id(owner) not in self._models:
            self._models[id(owner)] = make()
            weakref.finalize(owner, self._models.pop, id(owner))
        return self._models[id(owner)]

    def _with_classes(self, symmetries: Ints) -> tuple[tuple[int, ...], ...]:
        from wflo.solvers.exact.certificate.multipliers import class_images

        for image in set(map(tuple, symmetries.tolist())).difference(self._symmetries):
            self._symmetries[image] = image + class_images(self._run.tables, image)
        return tuple(self._symmetries[tuple(image)] for image in symmetries.tolist())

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
