"""Branching on single sites, with the semidefinite bound at every node.

A node's bound improves for a long time, so it is worked on in short spells, and goes back to the
pool between them. The pool thus shares the time among the counts and the nodes that hold the gap.
"""

import math
from collections import deque
from collections.abc import Mapping

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.tables.build import Tables
from wflo.solvers.exact.bounds.sdp.admm import Admm, Choice
from wflo.solvers.exact.bounds.sdp.certificate import certify
from wflo.solvers.exact.bounds.sdp.model import model_of
from wflo.solvers.exact.tree.classic import FEW_LAYOUTS, FREE, PLACED, Classic
from wflo.solvers.exact.tree.nodes import OUT, Branching, Expansion, Nodes, join, pick
from wflo.solvers.exact.tree.propagate import propagate
from wflo.solvers.exact.tree.warm import Warm, WarmStarts
from wflo.solvers.runtime import clock

_SPELL_S = 0.2
_STEPS_PER_BOUND = 20


class Semidefinite(Branching):
    """Takes or leaves the site on which the relaxation is least decided, once its bound stalls.

    Nodes of at most `few_layouts` sets of candidates are left to the poster's search.
    """

    name = "semidefinite"
    groups = 2
    slow_nodes = True

    def __init__(self, tables: Tables, few_layouts: float = FEW_LAYOUTS) -> None:
        self._classic, self._few_layouts = Classic(tables), few_layouts
        self._rules, self._model = tables.rules, model_of(tables)
        self._top_gain = float(tables.wakes.gain.max())
        self._warm, self._rng = WarmStarts(self._model), np.random.default_rng(0)
        self._roundings: deque[Ints] = deque(maxlen=2)

    def hint(self) -> Ints | None:
        """The latest rounded relaxation."""
        return self._roundings.pop() if self._roundings else None

    def save(self, nodes: Nodes, most_bytes: float) -> dict[str, np.ndarray]:
        """See `Branching.save`."""
        return self._warm.to_arrays(nodes, most_bytes)

    def load(self, arrays: Mapping[str, np.ndarray]) -> None:
        """See `Branching.load`."""
        self._warm.from_arrays(arrays)

    def expand(self, nodes: Nodes, cutoff: Floats, limit: int) -> Expansion:
        """Work on the last node for a spell. See `Branching.expand`."""
        rest, node = pick(nodes, slice(-1)), pick(nodes, slice(-1, None))
        if not len(node.bound) or node.bound[0] <= cutoff[node.size.sum()]:
            return Expansion(rest, [], 0)
        if math.comb(int((node.group == FREE).sum()), int(node.size[0, FREE])) <= self._few_layouts:
            left, leaves, visited = self._classic.expand(node, cutoff, limit)
            return Expansion(join([rest, left]), leaves, visited)
        choice = self._choice(narrowed := pick(node, slice(None)))
        if choice is None:
            return Expansion(rest, [], 1)
        if choice.wanted in (0, len(choice.free)):
            whole = np.concatenate([choice.placed, choice.free[: choice.wanted]])
            return Expansion(rest, [whole], 1)
        work = self._warm.take(node, choice)
        visited = int(not work.steps)
        children, leaves = self._spell(narrowed, work, float(cutoff[node.size.sum()]))
        return Expansion(join([rest, *children]), leaves, visited)

    def _choice(self, node: Nodes) -> Choice | None:
        """What is left to choose once the rules are propagated; None if too little."""
        group, size = node.group[0], node.size[0]
        if not propagate(self._rules, group, size):
            return None
        placed, free = np.flatnonzero(group == PLACED), np.flatnonzero(group == FREE)
        enough = len(placed) == size[PLACED] and len(free) >= size[FREE]
        return Choice(placed, free, int(size[FREE])) if enough else None

    def _spell(self, node: Nodes, work: Warm, cutoff: float) -> tuple[list[Nodes], list[Ints]]:
        """Take some steps. Returns the node or its children, and any rounded layout."""
        admm, end = work.admm, clock.now() + _SPELL_S
        assert admm is not None
        admm.step()
        while admm.steps % _STEPS_PER_BOUND and clock.now() < end:
            admm.step()
        work.steps = admm.steps
        if admm.steps % _STEPS_PER_BOUND:
            self._warm.put(node, work)
            return [node], []
        certificate, full = certify(admm), node.size.sum() * self._top_gain
        work.bounds.append(full - certificate.least)
        node.bound[0] = min(node.bound[0], work.bounds[-1])
        if node.bound[0] <= cutoff:
            self._warm.close(node, work)
            return [], []
        rounded = self._round(admm)
        self._roundings.append(rounded)
        if not _has_stalled(admm, work.bounds, node.bound[0] - cutoff):
            self._warm.put(node, work)
            return [node], [rounded]
        self._warm.close(node, work)
        # No layout with one of these candidates scores above the cutoff.
        node.group[0, admm.choice.free[full - certificate.given <= cutoff]] = OUT
        children = self._branch(node, admm)
        for child in children:
            self._warm.put(child, Warm(admm.iterate))
        return children, [rounded]

    def _branch(self, node: Nodes, admm: Admm) -> list[Nodes]:
        free = admm.choice.free
        doubt = np.where(node.group[0, free] == FREE, admm.x * (1.2 - admm.x), -1)
        site = free[doubt.argmax()]
        node.group[0, site] = OUT
        taken = pick(node, slice(None))
        taken.group[0, self._rules.conflict[site]] = OUT
        taken.group[0, site] = PLACED
        taken.size[0] += np.array([1, -1], np.int16)
        return [node, taken]

    def _round(self, admm: Admm) -> Ints:
        """Sample a Gaussian with the relaxation's moments, and take the highest sites that fit."""
        scale, rest = admm.factor[0], admm.factor[1:]
        noise = self._rng.standard_normal(len(scale))
        noise -= scale * (scale @ noise) / max(scale @ scale, 1e-9)
        chosen, blocked = [*admm.choice.placed], np.zeros(len(self._rules.forced), bool)
        for site in admm.choice.free[np.argsort(-admm.x - rest @ noise)]:
            if not blocked[site] and len(chosen) < len(admm.choice.placed) + admm.choice.wanted:
                chosen.append(site)
                blocked |= self._rules.conflict[site]
        return np.array(chosen, dtype=np.int64)


def _has_stalled(admm: Admm, bounds: list[float], gap: float) -> bool:
    """Whether more steps would close less of the gap than a branching, which does little on a
    large site. The first node of a count is given longer, since all the others start from it."""
    free = len(admm.choice.free)
    is_root = not len(admm.choice.placed) and free == len(admm.model.base)
    span = 1 + free // (25 if is_root else 80)
    if len(bounds) <= span:
        return False
    gained = (min(bounds[:-span]) - min(bounds[-span:])) / span
    return gained <= gap * (0.3 if is_root else 3.0) / free
