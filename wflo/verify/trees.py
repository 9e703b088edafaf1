"""Following a certificate's trees, which must cover every layout of each count."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from wflo.models.checks import Ints
from wflo.verify.archive import Archive, Refuted
from wflo.verify.losses import Losses
from wflo.verify.nodes import Node, counting_bound, narrowed
from wflo.verify.parts import PartsCheck
from wflo.verify.search import Searcher
from wflo.verify.semidefinite import SemidefiniteCheck
from wflo.verify.symmetry import drift

_CHECKS = (SemidefiniteCheck, PartsCheck)
_MOST_SITES, _TAKEN, _LEFT = 16, 1, 2


class _Open(NamedTuple):
    """A step and its node, which holds each layout that passes the threshold and fits `decided`.

    Layouts that the symmetries `used` above it map into the node score up to `drift` more.
    """

    step: int
    node: Node
    bound: float
    decided: Ints
    used: frozenset[int] = frozenset()
    drift: float = 0.0


class Trees:
    """Bounds the score of each count. `tick` is called once for each node."""

    def __init__(self, losses: Losses, archive: Archive, tick: Callable[[], None]) -> None:
        self._losses, self._choices, self._tick = losses, losses.choices, tick
        self.searcher, size = Searcher(losses, archive, tick), len(losses.gain)
        self._reasons = archive.ints("reasons", 0, 2**31, None, 2)
        self._reason = archive.ints("step_reason", -1, len(self._reasons), None)
        steps, sites = len(self._reason), size + len(self._choices.fee)
        self._search = archive.ints("step_search", 0, 2, steps)
        self._sites = archive.ints("step_sites", -1, sites, steps, None)[:, :_MOST_SITES]
        self._images = images = archive.ints("symmetries", 0, size, None, size)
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
        self._check: Any = cache(lambda kind, m: _CHECKS[kind](losses, archive, f"model{m}"))
        self._drift = cache(lambda g: drift(losses, images[g], flows[g]))

    def bound(self, count: int, threshold: float) -> float:
        """The threshold if no feasible layout of a count scores more, or else a greater bound."""
        size, forced = len(self._losses.gain), self._choices.forced
        root = Node(forced, ((np.setdiff1d(np.arange(size), forced), count - len(forced)),))
        bound = np.inf
        steps = self._roots[self._roots[:, 0] == count, 1].tolist()
        for step in [-1, *sorted(steps, key=lambda step: self._search[step])]:
            if bound > threshold:
                bound = min(
                    bound, self._walk(_Open(step, root, bound, np.zeros(size, int)), threshold)
                )
        return bound

    def _walk(self, root: _Open, threshold: float) -> float:
        """Step -1 is a leaf without a reason. A missing subtree is one, and keeps its bound."""
        worst, stack, seen = threshold, [root], set()
        while stack:
            here = stack.pop()
            self._tick()
            step, node, bar = here.step, narrowed(self._choices, here.node), threshold - here.drift
            images = self._images[list(here.used)]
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
            if bound > bar and (not node.groups or step >= 0 and self._search[step]):
                bound = self.searcher.bound(node, bound, bar, images)
            if bound > bar and node.groups and step in self._children:
                stack += self._branch(here._replace(node=node, bound=bound))
            else:
                worst = max(worst, bound + here.drift if bound > bar else threshold)
        return worst

    def _branch(self, here: _Open) -> Iterator[_Open]:
        """A child for each pattern of the step's sites, but for images of patterns that have one.

        A symmetry that fixes all decisions maps the layouts that pass the threshold onto each
        other. So it also drops the images of the candidates that were dropped.
        """
        sites = [site for site in self._sites[here.step].tolist() if site >= 0]
        children = {p: c for p, c in self._children[here.step].items() if p < 1 << len(sites)}
        (free, wanted), size = here.node.groups[0], len(here.decided)
        alive, mirrored = np.isin(np.arange(size), np.append(free, here.node.placed)), set()
        used = np.flatnonzero(self._symmetric[here.step]).tolist()
        for image in self._images[used]:
            moved = [image[site] if site < size else -1 for site in sites]
            if (here.decided[image] != here.decided).any() or sorted(moved) != sorted({*sites}):
                raise Refuted("a symmetry does not keep its node")
            places = [sites.index(site) for site in moved]
            mirrored |= {sum((p >> k & 1) << to for k, to in enumerate(places)) for p in children}
            free = free[alive[image[free]]]
        more = max(map(self._drift, used), default=0.0)
        here = here._replace(used=here.used.union(used), drift=here.drift + 2 * more)
        for pattern in range(1 << len(sites)):
            if pattern in children or pattern not in mirrored:
                placed, left, owners = here.node.placed, free, here.node.owners
                decided, possible = here.decided.copy(), True
                for k, site in enumerate(sites):
                    taken = pattern >> k & 1
                    mine = (
                        np.arange(size) == site
                        if site < size
                        else self._choices.owner == site - size
                    )
                    if not taken:
                        possible &= not mine[placed].any() and site - size not in owners
                        decided[mine], left = _LEFT, left[~mine[left]]
                    elif site >= size:
                        decided[mine] |= 4 * (site + 1)
                        owners |= {int(site - size)}
                    else:
                        possible &= site in placed or site in left
                        decided[mine] |= _TAKEN
                        placed, left = np.union1d(placed, site), left[left != site]
                if possible:
                    group = left, wanted - len(placed) + len(here.node.placed)
                    node = Node(placed, (group,), owners)
                    yield here._replace(step=children.get(pattern, -1), node=node, decided=decided)
