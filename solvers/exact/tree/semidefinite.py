"""Branching on single sites, with the semidefinite bound at every node.

A node's bound improves for a long time, so it is worked on in short spells, and goes back to the
pool between them. The pool thus shares the time among the counts and the nodes that hold the gap.
"""

import math
from collections import deque
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.models.tables.build import Tables
from wflo.solvers.exact.bounds.sdp.admm import Admm, Choice
from wflo.solvers.exact.bounds.sdp.certificate import certify
from wflo.solvers.exact.bounds.sdp.crew import Crew
from wflo.solvers.exact.tree.classic import FEW_LAYOUTS, FREE, PLACED, Classic
from wflo.solvers.exact.tree.nodes import OUT, Branching, Expansion, Nodes, join, pick
from wflo.solvers.exact.tree.propagate import propagate
from wflo.solvers.exact.tree.symmetry import orbit_patterns, stabiliser, symmetries_of
from wflo.solvers.exact.tree.warm import Warm, WarmStarts
from wflo.solvers.runtime import clock

if TYPE_CHECKING:
    from wflo.solvers.exact.certificate.witness import Witness

_SPELL_S = 0.2
_STEPS_PER_BOUND = 15
_WORTH_DROPPING = 0.15
"""A node from which this share of the candidates can go is bounded anew before it is split."""


class Semidefinite(Branching):
    """Takes or leaves the site on which the relaxation is least decided, once its bound stalls.

    Nodes of at most `few_layouts` sets of candidates are left to the poster's search.
    """

    name = "semidefinite"
    groups = 2
    slow_nodes = True
    symmetries: Ints
    witness: "Witness | None" = None

    def __init__(self, tables: Tables, few_layouts: float = FEW_LAYOUTS) -> None:
        self._classic, self._few_layouts = Classic(tables), few_layouts
        self._rules, self._top_gain = tables.rules, float(tables.wakes.gain.max())
        self._warm, self._crew, self._rng = WarmStarts(tables), Crew(), np.random.default_rng(0)
        self._roundings: deque[Ints] = deque(maxlen=2)
        self.symmetries = symmetries_of(tables)

    def idle(self) -> None:
        """Take part in another thread's step."""
        self._crew.help(0.002)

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
            self._warm.drop(node)
            if self.witness:
                self.witness.searched(node)
            left, leaves, visited = self._classic.expand(node, cutoff, limit)
            return Expansion(join([rest, left]), leaves, visited)
        work = self._warm.running(node)
        if work is None:
            choice = self._choice(narrowed := pick(node, slice(None)))
            if choice is None or choice.wanted in (0, len(choice.free)):
                self._warm.drop(node)
                if self.witness:
                    self.witness.searched(node)
                whole = [np.append(choice.placed, choice.free[: choice.wanted])] if choice else []
                return Expansion(rest, whole, 1)
            work, node = self._warm.start(node, choice), narrowed
        visited = int(not work.steps)
        children, leaves = self._spell(node, work, float(cutoff[node.size.sum()]))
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
        admm = work.admm
        assert admm is not None
        self._warm.put(node, work)
        if not self._step(work, admm):
            return [node], []
        if self.witness:
            self.witness.coarsen(admm.iterate.mean_price)
        certificate, full = certify(admm), node.size.sum() * self._top_gain
        score, free = full - certificate.least, work.model.candidates[admm.choice.free]
        work.bounds.append(score)
        bound, symmetries = min(node.bound[0], score), stabiliser(self.symmetries, node.group[0])
        # No layout with one of these candidates scores above the cutoff, nor does any image of one.
        hopeless = np.unique(symmetries[:, free[full - certificate.given <= cutoff]])
        many = len(hopeless) > _WORTH_DROPPING * len(free)
        ends = bound > cutoff and (many or _has_stalled(admm, work.bounds, bound - cutoff))
        dropping = ends and len(hopeless) > 0
        if self.witness and (dropping or score < node.bound[0]):
            self.witness.bounded(node, work.model, certificate, score, dropping)
        node.bound[0] = bound
        if bound <= cutoff:
            self._warm.drop(node)
            return [], []
        self._roundings.append(rounded := self._round(admm))
        if not ends:
            return [node], [rounded]
        self._warm.drop(node)
        node.group[0, hopeless] = OUT
        site = free[np.where(np.isin(free, hopeless), -np.inf, _doubt(admm)).argmax()]
        children = [node] if many else self._split(node, site, symmetries)
        shared = Warm(work.model, work.iterate)
        for child in children:
            self._warm.put(child, shared)
        return children, [rounded]

    def _step(self, work: Warm, admm: Admm) -> bool:
        """Step for a spell, and say whether a bound is due."""
        end = clock.now() + _SPELL_S
        with work.lock:
            admm.step(self._crew)
            while admm.steps % _STEPS_PER_BOUND and clock.now() < end:
                admm.step(self._crew)
            work.steps = admm.steps
        return not admm.steps % _STEPS_PER_BOUND

    def _split(self, node: Nodes, site: int, symmetries: Ints) -> list[Nodes]:
        """A child for each way to take the site and its images, but one only of any two images.

        The node is its own image, so each of its layouts has an image in one of the children.
        """
        sites, patterns = orbit_patterns(symmetries, site, self._rules.conflict)
        if self.witness:
            self.witness.split(
                node, sites, patterns, symmetries[1:] if len(sites) > 1 else symmetries[:0]
            )
        return [
            self._child(node, sites, taken)
            for taken in patterns
            if taken.sum() <= node.size[0, FREE]
        ]

    def _child(self, node: Nodes, sites: Ints, taken: Bools) -> Nodes:
        child = pick(node, slice(None))
        child.group[0, self._rules.conflict[sites[taken]].any(axis=0)] = OUT
        child.group[0, sites] = np.where(taken, PLACED, OUT)
        child.size[0] += np.array([taken.sum(), -taken.sum()], np.int16)
        return child

    def _round(self, admm: Admm) -> Ints:
        """Sample a Gaussian with the relaxation's moments, and take the highest sites that fit."""
        scale, rest, members = admm.factor[0], admm.factor[1:], admm.model.candidates
        noise = self._rng.standard_normal(len(scale))
        noise -= scale * (scale @ noise) / max(scale @ scale, 1e-9)
        chosen, blocked = [*admm.choice.placed], np.zeros(len(members), bool)
        for site in admm.choice.free[np.argsort(-admm.x - rest @ noise)]:
            if not blocked[site] and len(chosen) < len(admm.choice.placed) + admm.choice.wanted:
                chosen.append(site)
                blocked |= admm.model.conflict[site]
        return members[chosen]


def _doubt(admm: Admm) -> Floats:
    """How undecided each free candidate is, and how loosely the bound holds it.

    Taking one settles more than leaving one does.
    """
    x, firmness = admm.x, admm.firmness
    return x * (1.2 - x) / (firmness + 0.03 * (firmness @ x) / admm.choice.wanted + 1e-12)


def _has_stalled(admm: Admm, bounds: list[float], gap: float) -> bool:
    """Whether more steps would close less of the gap than a branching, which does little on a
    large site. The first node of a count is given longer, since all the others start from it."""
    free = len(admm.choice.free)
    is_root = not len(admm.choice.placed) and free == len(admm.model.base)
    span = 1 + free // (50 if is_root else 120)
    if len(bounds) <= span:
        return False
    gained = (min(bounds[:-span]) - min(bounds[-span:])) / span
    return gained <= gap * (0.3 if is_root else 5.0) / free
