"""Branching on single sites, with the semidefinite bound at every node.

A node's bound improves for a long time, so it is worked on in short spells, and goes back to the
pool between them. The pool thus shares the time among the counts and the nodes that hold the gap.
"""

import math
import threading
from collections import OrderedDict, deque
from dataclasses import dataclass, field

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.tables.build import Tables
from wflo.solvers.exact.bounds.sdp.admm import Admm, Choice, Iterate
from wflo.solvers.exact.bounds.sdp.certificate import certify
from wflo.solvers.exact.bounds.sdp.model import model_of
from wflo.solvers.exact.tree.classic import FEW_LAYOUTS, FREE, PLACED, Classic
from wflo.solvers.exact.tree.nodes import OUT, Expansion, Nodes, join, pick
from wflo.solvers.exact.tree.propagate import propagate
from wflo.solvers.runtime import clock

MEMORY_BYTES = 400_000_000
_SPELL_S = 0.2
_STEPS_PER_BOUND = 20


@dataclass
class _Work:
    """A node's method, and the bounds that it has certified so far."""

    admm: Admm
    bounds: list[float] = field(default_factory=list)


class Semidefinite:
    """Takes or leaves the site on which the relaxation is least decided, once its bound stalls.

    Nodes of at most `few_layouts` sets of candidates are left to the poster's search.
    `roundings` holds the latest rounded relaxations, for a heuristic to repair and improve.
    """

    name = "semidefinite"
    groups = 2

    def __init__(self, tables: Tables, few_layouts: float = FEW_LAYOUTS) -> None:
        self._classic, self._few_layouts = Classic(tables), few_layouts
        self._rules, self._model = tables.rules, model_of(tables)
        self._top_gain = float(tables.wakes.gain.max())
        self._lock, self._rng = threading.Lock(), np.random.default_rng(0)
        self._warm: OrderedDict[bytes, _Work | Iterate] = OrderedDict()
        self._latest: Iterate | None = None
        self._typical_count = 0
        self.roundings: deque[Ints] = deque(maxlen=2)

    def expand(self, nodes: Nodes, cutoff: Floats, limit: int) -> Expansion:
        """Work on the last node for a spell. See `Branching.expand`."""
        rest, node = pick(nodes, slice(-1)), pick(nodes, slice(-1, None))
        if not len(node.bound) or node.bound[0] <= cutoff[node.size.sum()]:
            return Expansion(rest, [], 0)
        with self._lock:
            warm = self._warm.pop(_key(node), None)
        if math.comb(int((node.group == FREE).sum()), int(node.size[0, FREE])) <= self._few_layouts:
            left, leaves, visited = self._classic.expand(node, cutoff, limit)
            return Expansion(join([rest, left]), leaves, visited)
        visited = 0
        if not isinstance(warm, _Work):
            choice, visited = self._choice(node), 1
            if choice is None:
                return Expansion(rest, [], 1)
            if choice.wanted in (0, len(choice.free)):
                whole = np.concatenate([choice.placed, choice.free[: choice.wanted]])
                return Expansion(rest, [whole], 1)
            warm = self._start(choice, warm)
        children, leaves = self._spell(node, warm, float(cutoff[node.size.sum()]))
        return Expansion(join([rest, *children]), leaves, visited)

    def _choice(self, node: Nodes) -> Choice | None:
        """What is left to choose once the rules are propagated; None if too little."""
        group, size = node.group[0], node.size[0]
        if not propagate(self._rules, group, size):
            return None
        placed, free = np.flatnonzero(group == PLACED), np.flatnonzero(group == FREE)
        enough = len(placed) == size[PLACED] and len(free) >= size[FREE]
        return Choice(placed, free, int(size[FREE])) if enough else None

    def _start(self, choice: Choice, parent: Iterate | None) -> _Work:
        """Start from the parent's iterate or, if that was forgotten, from the latest one."""
        with self._lock:
            self._typical_count = self._typical_count or len(choice.placed) + choice.wanted
            source = parent or self._latest
        iterate = source.copy() if source else Iterate.uniform(self._model, self._typical_count)
        return _Work(Admm(self._model, choice, iterate, self._typical_count))

    def _spell(self, node: Nodes, work: _Work, cutoff: float) -> tuple[list[Nodes], list[Ints]]:
        """Take some steps. Returns the node or its children, and any rounded layout."""
        admm, end = work.admm, clock.now() + _SPELL_S
        admm.step()
        while admm.steps % _STEPS_PER_BOUND:
            if clock.now() > end:
                self._remember(node, work)
                return [node], []
            admm.step()
        certificate, full = certify(admm), node.size.sum() * self._top_gain
        work.bounds.append(full - certificate.least)
        node.bound[0] = min(node.bound[0], work.bounds[-1])
        self._latest = admm.iterate.copy()
        if node.bound[0] <= cutoff:
            return [], []
        rounded = self._round(admm)
        self.roundings.append(rounded)
        if not _has_stalled(work, node.bound[0] - cutoff):
            self._remember(node, work)
            return [node], [rounded]
        # No layout with one of these candidates scores above the cutoff.
        node.group[0, admm.choice.free[full - certificate.given <= cutoff]] = OUT
        children = self._branch(node, admm)
        for child in children:
            self._remember(child, admm.iterate)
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

    def _remember(self, node: Nodes, warm: _Work | Iterate) -> None:
        """Keep a warm start, and forget the oldest ones beyond `MEMORY_BYTES`."""
        iterate = warm.admm.iterate if isinstance(warm, _Work) else warm
        with self._lock:
            self._warm[_key(node)] = warm
            while len(self._warm) > max(MEMORY_BYTES // (iterate.nbytes + 100_000), 4):
                self._warm.popitem(last=False)


def _key(node: Nodes) -> bytes:
    return node.group.tobytes() + node.size.tobytes()


def _has_stalled(work: _Work, gap: float) -> bool:
    """Whether more steps would close less of the gap than a branching, which does little on a
    large site. The first node of a count is given longer, since all the others start from it."""
    free = len(work.admm.choice.free)
    is_root = not len(work.admm.choice.placed) and free == len(work.admm.model.base)
    span = 1 + free // (25 if is_root else 80)
    if len(work.bounds) <= span:
        return False
    gained = (min(work.bounds[:-span]) - min(work.bounds[-span:])) / span
    return gained <= gap * (0.3 if is_root else 3.0) / free
