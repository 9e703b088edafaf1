"""From prices to a quadratic below the farm's loss.

A *factor* is the loss of one target in one flow class, under some of its sources: a *head*, whose
states are all tried, and a *tail* of cliques. One of class -1 has no loss.
"""

from collections.abc import Iterator

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.verify.archive import Archive, Refuted
from wflo.verify.choices import ROUNDING
from wflo.verify.losses import OwnLosses
from wflo.verify.minorant import Minorant, minorant_of

_MOST_HEAD, _MOST_FACTORS = 6, 10**6


class PricedFactors:
    """The factors of one model of a certificate, with weights and losses worked out afresh."""

    def __init__(self, losses: OwnLosses, archive: Archive, name: str) -> None:
        self._size = size = len(losses.gain)
        self._target = target = archive.ints(f"{name}.target", 0, size, None)
        flow = archive.ints(f"{name}.flow", -1, losses.classes, len(target))
        head = archive.ints(f"{name}.head", -1, size, len(target), None)
        self._tail = tail = archive.ints(f"{name}.tail", 0, size, None)
        self._factor = factor = archive.ints(f"{name}.tail_factor", 0, len(target), len(tail))
        opens = archive.ints(f"{name}.tail_opens", 0, 2, len(tail)) > 0
        self._clique = np.cumsum(opens | (np.diff(factor, prepend=-1) != 0)) - 1
        if head.shape[1] > _MOST_HEAD or len(target) > _MOST_FACTORS:
            raise Refuted("its factors are too many, or their heads too large, to be enumerated")
        conflict, there, lossy = losses.choices.conflict, head >= 0, flow >= 0
        sources = np.concatenate([np.nonzero(there)[0] * size + head[there], factor * size + tail])
        for listed in ((target * losses.classes + flow)[lossy], sources):
            if len(np.unique(listed)) < len(listed):
                raise Refuted("a factor, or a source within one, is counted twice")
        for apart in range(1, np.bincount(self._clique).max(initial=0)):
            first = np.flatnonzero(self._clique[apart:] == self._clique[:-apart])
            if not conflict[tail[first], tail[first + apart]].all():
                raise Refuted("a factor's clique holds two candidates that do not conflict")

        # Features of a head: its pairs, each source with itself too, and then each with the target.
        width = head.shape[1]
        bits = np.arange(1 << width) >> np.arange(width)[:, None] & 1
        later, earlier = np.tril_indices(width)
        self._bits, self._pairs = bits.astype(float), (bits[later] & bits[earlier]).astype(float)
        one = np.hstack([head[:, later], head])
        other = np.hstack([head[:, earlier], np.repeat(target[:, None], width, axis=1)])
        self._priced = (one >= 0) & (other >= 0)
        self._moments = np.concatenate(
            [(one * size + other)[self._priced], tail * size + target[factor]]
        )
        barred = ~self._priced | conflict[one, other]
        self._absent = np.where(barred[:, : len(later)] @ self._pairs, np.inf, 0.0)

        minorant = minorant_of(losses, archive)
        curve, flow = losses.curve[target], np.maximum(flow, 0)
        self._polynomial = minorant.polynomial[:, curve, flow, None] * lossy[:, None]
        self._weight = losses.weights_at(target[factor], tail, flow[factor])
        self._q = (losses.weights_at(target[:, None], head * there, flow[:, None]) * there) @ bits
        rest = losses.at(minorant.remainder, curve[:, None], flow[:, None], self._q)
        self._present = np.where(barred[:, len(later) :] @ bits, np.inf, rest * lossy[:, None])

    def quadratic(self, archive: Archive, name: str) -> tuple[Floats, float]:
        """`C` and `c` such that every layout loses at least ``x'Cx + c``.

        A factor's loss less its prices is at least its least value without the target, or with it,
        whichever applies. The prices and those two values make the quadratic.
        """
        unit = archive.floats(f"{name}.price_unit")
        head = unit * archive.floats(f"{name}.head_price", self._priced.sum())
        tail = unit * archive.floats(f"{name}.tail_price", len(self._tail))
        price, pairs = np.zeros(self._priced.shape), len(self._pairs)
        price[self._priced] = head
        absent = self._absent - price[:, :pairs] @ self._pairs
        present, q = absent + self._present - price[:, pairs:] @ self._bits, self._q.copy()
        without = absent.min(axis=1)
        least = (present + Minorant.value(self._polynomial, q)).min(axis=1)
        for f, weight, paid in self._corners(tail):
            q[f] += weight[:, None]
            present[f] -= paid[:, None]
            value = present[f] + Minorant.value(self._polynomial[:, f], q[f])
            least[f] = np.minimum(least[f], value.min(axis=1))
        size, prices = self._size, np.concatenate([head, tail])
        matrix = np.bincount(self._moments, prices, size * size).reshape(size, size)
        matrix = matrix.astype(float) + np.diag(np.bincount(self._target, least - without, size))
        margin = ROUNDING * (np.abs(prices).sum() + np.abs(least).sum())
        return matrix, float(without.sum() - margin)

    def _corners(self, price: Floats) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Walk each tail's upper hull of (weight, price) totals, an edge of each factor at a time.

        A concave, rising loss less the price is least at one of these corners. The hull's edges are
        the rising ones of the cliques' own hulls, by falling slope.
        """
        held, paid = np.zeros((2, len(price)))
        steepest, edges = np.full(len(price), np.inf), [np.zeros((4, 0))]
        left = np.arange(len(price))
        while len(left := left[price[left] > paid[self._clique[left]]]):
            clique = self._clique[left]
            run, rise = self._weight[left] - held[clique], price[left] - paid[clique]
            slope = rise / np.maximum(run, 1e-200)
            best = np.lexsort((-slope, clique))[np.flatnonzero(np.diff(clique, prepend=-1))]
            taken, clique = left[best], clique[best]
            steepest[clique] = np.minimum(steepest[clique], slope[best])
            edges.append(np.array([self._factor[taken], steepest[clique], run[best], rise[best]]))
            held[clique], paid[clique] = self._weight[taken], price[taken]
        table = np.hstack(edges)
        factor, _, run, rise = table[:, np.lexsort((-table[1], table[0]))]
        rank = np.arange(len(factor)) - np.searchsorted(factor, factor)
        for edge in np.split(np.argsort(rank, kind="stable"), np.cumsum(np.bincount(rank)))[:-1]:
            yield factor[edge].astype(int), run[edge], rise[edge]
