"""What decomposition reports to while a certificate is kept."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from wflo.models.checks import Floats
from wflo.solvers.exact.certificate.steps import NONE, PARTS, Reason, Step
from wflo.solvers.runtime.run import Run

if TYPE_CHECKING:
    from wflo.solvers.exact.bounds.components.dual import Land
    from wflo.solvers.exact.bounds.components.parts import Split


class Decomposition:
    """A tree for each count. Each branches on owners first, and then on candidates."""

    def __init__(
        self, run: Run, lock: threading.Lock, splits: Sequence["Split"], lands: Sequence["Land"]
    ) -> None:
        self._lock, self._size = lock, len(run.tables.candidates)
        split_of = np.full(len(run.tables.classes.ct), NONE)
        for number, split in enumerate(splits):
            split_of[split.edges.flow] = number
        self._model = {"part": np.array([split.part for split in splits]), "split_of": split_of}
        rows = 1 + 2 * len(run.tables.rules.rows)
        self._unpriced = self._reason(np.zeros((len(splits), self._size)), np.zeros(rows))
        shared = self._by_owners([set(land.owners) for land in lands])
        self.roots = {n: Step(self._unpriced, children={0: shared}) for n in run.open_counts()}
        self._own: set[Step] = set()

    def priced(self, count: int, land: "Land", transfers: Floats, tolls: Floats) -> None:
        """These prices bound the layouts of a count on a land."""
        with self._lock:
            self._find(count, land).reason = self._reason(transfers, tolls)

    def branched(self, count: int, land: "Land", site: int) -> None:
        """Those layouts split into the ones that take `site`, and the ones that leave it."""
        with self._lock:
            step = self._find(count, land)
            step.sites, step.children = (site,), {0: Step(), 1: Step()}

    def _reason(self, transfers: Floats, tolls: Floats) -> Reason:
        return Reason(PARTS, self._model, {"transfers": transfers, "duals": tolls}.copy)

    def _by_owners(self, sets: list[set[int]]) -> Step:
        """A tree with a leaf for each set of owners."""
        root = Step(self._unpriced)
        stack = [(root, sets)]
        while stack:
            step, here = stack.pop()
            if len(here) > 1:
                owner = min(set.union(*here) - set.intersection(*here))
                step.reason, step.sites = None, (self._size + owner,)
                for taken in (0, 1):
                    step.children[taken] = Step(self._unpriced)
                    stack.append((step.children[taken], [s for s in here if (owner in s) == taken]))
        return root

    def _find(self, count: int, land: "Land") -> Step:
        """The land's last step. Steps that the counts share are copied on the way to it."""
        step, taken = self.roots[count], {*land.required, *(self._size + o for o in land.owners)}
        while step.children:
            pattern = int(not taken.isdisjoint(step.sites))
            if (child := step.children[pattern]) not in self._own:
                step.children[pattern] = replace(child, children=dict(child.children))
                self._own.add(step.children[pattern])
            step = step.children[pattern]
        return step
