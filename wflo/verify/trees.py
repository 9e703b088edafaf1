"""Following a certificate's trees, which must cover every layout of each count."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from wflo.verify.archive import Archive, Refuted
from wflo.verify.cells import CellCheck
from wflo.verify.losses import OwnLosses
from wflo.verify.nodes import Subproblem, counting_bound, narrowed
from wflo.verify.parts import PartsCheck
from wflo.verify.search import Searcher
from wflo.verify.semidefinite import SemidefiniteCheck
from wflo.verify.symmetry import drift
from wflo.verify.tolls import TollCheck

_CHECKS = (SemidefiniteCheck, PartsCheck, CellCheck, TollCheck)
_MOST_SITES, _MODELS_KEPT = 16, 16
_RESERVE = 3e-8
"""Trees are checked to this share below the threshold, which leaves room for `_Open.drift`."""


class _Open(NamedTuple):
    """A step and its node. The branchings so far have `taken` and `left` some candidates.

    The node holds each feasible layout that obeys those branchings and whose bound by `OwnLosses`
    passes the bar by `drift`, which grows with the symmetries used on the way. Only layouts that
    the plain model has scored are excepted, and those always go with all their images.
    """

    step: int
    node: Subproblem
    bound: float
    taken: tuple[int, ...] = ()
    left: tuple[int, ...] = ()
    drift: float = 0.0


class Trees:
    """Bounds the score of each count."""

    def __init__(self, losses: OwnLosses, archive: Archive) -> None:
        self._losses, self._choices = losses, losses.choices
        size = len(losses.gain)
        self._reasons = archive.ints("reasons", 0, 2**31, None, 2)
        self._reason = archive.ints("step_reason", -1, len(self._reasons), None)
        steps, sites = len(self._reason), size + len(self._choices.fee)
        self._search = archive.ints("step_search", 0, 2, steps)
        self._sites = archive.ints("step_sites", -1, sites, steps, None)[:, :_MOST_SITES]
        self._images = images = archive.ints("symmetries", 0, size, None, size)
        self.searcher = Searcher(losses, archive, images)
        flows = archive.ints("symmetry_classes", 0, losses.classes, len(images), losses.classes)
        self._symmetric = archive.ints("step_symmetries", 0, 2, steps, len(images))
        self._roots = archive.ints("roots", 0, 2**31, None, 2)
        self._children: dict[int, dict[int, int]] = defaultdict(dict)
        for step, pattern, child in (links := archive.ints("links", 0, 2**31, None, 3)).tolist():
            self._children[step][pattern] = child
        if (np.append(links[:, 2], self._roots[:, 1]) >= steps).any():
            raise Refuted("a tree leads to a step that is not there")
        if (self._reasons[:, 0] >= len(_CHECKS)).any():
            raise Refuted("a reason is of no known kind")
        self._check: Any = lru_cache(_MODELS_KEPT)(
            lambda kind, m: _CHECKS[kind](losses, archive, f"model{m}")
        )
        self._drift = cache(lambda g: drift(losses, images[g], flows[g]))

    def bound(self, count: int, threshold: float) -> float:
        """The threshold if no feasible layout of a count scores more, or else a greater bound."""
        size, forced = len(self._losses.gain), self._choices.forced
        free = np.setdiff1d(np.arange(size), forced)
        steps = self._roots[self._roots[:, 0] == count, 1]
        root = _Open(-1, Subproblem(forced, ((free, count - len(forced)),)), np.inf)
        for step in [-1, *sorted(steps.tolist(), key=lambda step: self._search[step])]:
            if not root.bound <= threshold:
                root = self._walk(root._replace(step=step), threshold)
        return root.bound

    def _walk(self, root: _Open, threshold: float) -> _Open:
        """The root for the next tree, with this one's bound and the candidates of its open leaves.

        Step -1 is a leaf without a reason. A missing subtree is one, and keeps its parent's bound.
        """
        bar = threshold * (1 - _RESERVE * np.sign(threshold))
        worst, stack, seen = max(threshold, bar + root.drift), [root], set()
        alive, most_drift = np.zeros(len(self._losses.gain), bool), root.drift
        while stack:
            here = stack.pop()
            self._losses.tick()
            step, node = here.step, narrowed(self._choices, here.node)
            if step >= 0 and step in seen:
                raise Refuted("a tree leads to one step twice")
            seen.add(step)
            if node is None:
                continue
            bound = min(here.bound, counting_bound(self._choices, self._losses.gain, node))
            if node.groups and bound > bar and step >= 0 and (k := self._reason[step]) >= 0:
                each = self._check(*self._reasons[k].tolist()).bounds(f"reason{k}", node)
                each[np.isnan(each)] = np.inf
                bound, (free, wanted) = min(bound, each.max()), node.groups[0]
                node = node._replace(groups=((free[each > bar], wanted),))
            if bound > bar and (not node.groups or (step >= 0 and self._search[step])):
                bound = min(bound, self.searcher.bound(node, bound, bar))
            if bound > bar and node.groups and step in self._children:
                here, bound = self._symmetrised(here._replace(node=node, bound=bound)), bar
                stack += self._branch(here)
            if bound > bar:
                alive[node.placed] = alive[node.groups[0][0] if node.groups else []] = True
            worst = max(worst, max(bound, bar) + here.drift)
            most_drift = max(most_drift, here.drift)
        while not alive[images := self._images[:, alive]].all():
            alive[images] = True
        ((free, wanted),) = root.node.groups
        node = root.node._replace(groups=((free[alive[free]], wanted),))
        return root._replace(node=node, bound=worst, drift=most_drift)

    def _symmetrised(self, here: _Open) -> _Open:
        """Check the step's symmetries, and drop each candidate whose image has been dropped.

        They must map each layout of the node to one that obeys the branchings. That one scores the
        same, so it is in the node too, if it passes the bar.
        """
        placed, (free, wanted) = here.node.placed, here.node.groups[0]
        alive, used = np.append(free, placed), np.flatnonzero(self._symmetric[here.step]).tolist()
        more = 2 * max(map(self._drift, used), default=0.0)
        for image in self._images[used]:
            if np.isin(image[alive], here.left).any() or set(here.taken) - set(image[placed]):
                raise Refuted("a symmetry does not keep its node")
            free = free[np.isin(image[free], alive)]
        node = here.node._replace(groups=((free, wanted),))
        return here._replace(node=node, drift=here.drift + more)

    def _branch(self, here: _Open) -> Iterator[_Open]:
        """A child for each pattern on the step's sites, unless an image of it has a step."""
        sites = [site for site in self._sites[here.step].tolist() if site >= 0]
        children, moves = self._children[here.step], []
        for image in self._images[self._symmetric[here.step] > 0]:
            moved = [image[site] if site < len(image) else -1 for site in sites]
            if sorted(moved) != sorted({*sites}):
                raise Refuted("a symmetry does not keep the sites of its branching")
            moves.append([sites.index(site) for site in moved])
        for pattern in range(1 << len(sites)):
            bits = [pattern >> k & 1 for k in range(len(sites))]
            images = (sum(bit << to for bit, to in zip(bits, m, strict=True)) for m in moves)
            if pattern in children or not any(image in children for image in images):
                child: _Open | None = here._replace(step=children.get(pattern, -1))
                for site, bit in zip(sites, bits, strict=True):
                    child = child and self._decided(child, site, bit)
                yield from [child] if child else []

    def _decided(self, here: _Open, site: int, taken: int) -> _Open | None:
        """The part of a node that takes or leaves a site: a candidate, or else an owner's land."""
        placed, ((free, wanted),), owners = here.node
        owner = site - len(self._losses.gain)
        if not taken:
            out = np.flatnonzero(self._choices.owner == owner).tolist() if owner >= 0 else [site]
            node = Subproblem(placed, ((np.setdiff1d(free, out), wanted),), owners)
            possible = owner not in owners and not np.isin(out, placed).any()
            return here._replace(node=node, left=(*here.left, *out)) if possible else None
        if owner >= 0:
            return here._replace(node=here.node._replace(owners=owners | {owner}))
        here = here._replace(taken=(*here.taken, site))
        if site not in free:
            return here if site in placed else None
        group = free[free != site], wanted - 1
        return here._replace(node=Subproblem(np.append(placed, site), (group,), owners))
