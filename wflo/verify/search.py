"""Repeating a search whose nodes take less to bound again than to store."""

from functools import cached_property

import numpy as np

from wflo.models.checks import Ints
from wflo.models.evaluation import mean_power_kw
from wflo.models.violations import violations
from wflo.verify.archive import Archive
from wflo.verify.losses import OwnLosses
from wflo.verify.minorant import minorant_of
from wflo.verify.nodes import Subproblem, counting_bound, narrowed
from wflo.verify.poster import poster_children
from wflo.verify.regions import RegionCheck
from wflo.verify.tolls import TollCheck

_MOST_IMAGES = 64


class Searcher:
    """Depth-first search, by regions for few turbines and else by the poster's bound.

    It gives up after the certificate's number of nodes, or once a threshold is `beaten`.
    """

    def __init__(self, losses: OwnLosses, archive: Archive, symmetries: Ints) -> None:
        self._symmetries = symmetries
        self._losses, self._archive = losses, archive
        self._nodes_left = int(archive.ints("search_nodes", 0, 2**62))
        self._region_count = int(archive.ints("region_count", 0, 65))
        self.beaten = False

    def bound(self, root: Subproblem, bound: float, threshold: float) -> float:
        """At most the threshold if no layout of the node scores more, or else a bound on them."""
        losses, count, stack = self._losses, root.count_all, [(bound, root)]
        # The losses bound no layout as low as this, so it serves to prove that there is none.
        bar = max(threshold, count * (losses.gain.min() - losses.loss[..., -1].sum(1).max()) - 1)
        while stack:
            before, given = stack.pop()
            self._losses.tick()
            node = narrowed(losses.choices, given)
            if node is None or (bound := counting_bound(losses.choices, losses.gain, node)) <= bar:
                continue
            self._nodes_left -= 1
            if not node.groups:
                if (bound := self._score(node.placed, threshold)) > threshold:
                    return max([bound, *(bound for bound, _ in stack)])
                continue
            if self._nodes_left < 0 or self.beaten:
                return max([min(before, bound), *(bound for bound, _ in stack)])
            if count <= self._region_count:
                found, children = self._regions.children(node, bar)
            else:
                found, children = poster_children(losses, node, bar)
            stack += [(min(before, bound, found), child) for child in children]
        return threshold

    @cached_property
    def _regions(self) -> RegionCheck:
        given = self._losses, self._archive
        return RegionCheck(self._losses, minorant_of(*given), TollCheck(*given, "search"))

    def _score(self, chosen: Ints, bar: float) -> float:
        """A bound on one layout. If need be, the plain model scores it and all its images."""
        losses, problem = self._losses, self._losses.choices.problem
        bound = losses.scores(chosen, losses.weights_on(chosen, chosen).sum(axis=1)).sum()
        if bound <= bar:
            return float(bound)
        orbit, best = [tuple(np.sort(chosen))], -np.inf
        for members in orbit:
            orbit += set(map(tuple, np.sort(self._symmetries[:, members]))).difference(orbit)
            if len(orbit) > _MOST_IMAGES:
                return float(bound)
            taken = np.array(members, int)
            if not violations(problem, layout := losses.choices.layout(taken)):
                power = mean_power_kw(problem, layout)[1].sum()
                best = max(best, power - losses.charge[taken].sum())
        self.beaten |= bool(best > bar)
        return float(best)
