"""Decomposition: leaving out the wakes between parts can only raise a score."""

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.verify.archive import Archive, Refuted
from wflo.verify.choices import ROUNDING
from wflo.verify.losses import OwnLosses
from wflo.verify.nodes import Subproblem

_MOST_SPLITS, _MOST_ENTRIES = 4, 2**28


class _Subsets:
    """The conflict-free subsets of one part, with their loss in some classes.

    Each member in turn makes a new subset of each earlier one that it fits: its `parents`.
    """

    def __init__(self, losses: OwnLosses, members: Ints, flows: Ints) -> None:
        self._members, self._parents = members, []
        holds, conflict = np.zeros((1, len(members)), bool), losses.choices.conflict
        for k, member in enumerate(members):
            fits = ~holds[:, conflict[member, members]].any(axis=1)
            self._parents.append(np.flatnonzero(fits & (holds.sum(1) < losses.choices.counts[-1])))
            holds = np.vstack([holds, holds[self._parents[k]] | (np.arange(len(members)) == k)])
            if holds.size > _MOST_ENTRIES // 8:
                raise Refuted("a part has too many subsets to be listed")
        self._loss, weights = np.zeros(len(holds)), losses.weights_on(members, members)
        for k, member in enumerate(members):
            having = np.flatnonzero(holds[:, k])
            sources = holds[having].astype(float)
            for flow in flows[weights[k][:, flows].any(axis=0)]:
                q = sources @ weights[k, :, flow]
                self._loss[having] += losses.at(losses.loss, losses.curve[member], flow, q)
        self._order = np.argsort(holds.sum(axis=1))
        self._starts = np.flatnonzero(np.diff(holds.sum(axis=1)[self._order], prepend=-1))

    def best(self, price: Floats, placed: np.ndarray) -> Floats:
        """By size, the greatest prices less loss of a subset with all the part's placed members."""
        earned, used = np.zeros(len(self._loss)), 1
        for member, parents in zip(self._members, self._parents, strict=True):
            earned[used : used + len(parents)] = earned[parents] + price[member]
            if placed[member]:
                earned[:used] = -np.inf
            used += len(parents)
        return np.maximum.reduceat((earned - self._loss)[self._order], self._starts)


class PartsCheck:
    """Bounds nodes by the reasons of one model: some *splits* of the candidates into parts."""

    def __init__(self, losses: OwnLosses, archive: Archive, name: str) -> None:
        self._losses, self._archive, size = losses, archive, len(losses.gain)
        part = archive.ints(f"{name}.part", 0, size, None, size)[:_MOST_SPLITS]
        split_of = archive.ints(f"{name}.split_of", -1, len(part), losses.classes)
        if not len(part):
            raise Refuted("a decomposition has no parts")
        self._splits = [
            [_Subsets(losses, np.flatnonzero(row == p), flows) for p in np.unique(row)]
            for number, row in enumerate(part)
            for flows in [np.flatnonzero(split_of == number)]
        ]

    def bounds(self, name: str, node: Subproblem) -> Floats:
        """The most that a layout of the node scores, once for each member of its one group.

        Each class is in one split at most, and the splits' shares of a candidate's gain add up to
        that gain less its rows' tolls. So the splits' optima add up to a bound. Each is found by
        dynamic programming over the parts.
        """
        choices, gain, count = self._losses.choices, self._losses.gain, node.count_all
        duals = self._archive.floats(f"{name}.duals", len(choices.rows), low=0)
        transfers = self._archive.floats(f"{name}.transfers", len(self._splits), len(gain))
        shares = (gain - duals @ choices.rows) / len(transfers) + transfers - transfers.mean(axis=0)
        limits, free = choices.limits(node.owners), node.groups[0][0]
        terms = duals @ (np.abs(choices.rows).sum(axis=1) + abs(limits)) + np.abs(transfers).sum()
        bound = duals @ limits + ROUNDING * (terms + np.abs(gain).sum())
        placed = np.isin(np.arange(len(gain)), node.placed)
        shares[:, ~placed & ~np.isin(np.arange(len(gain)), free)] = -np.inf
        for parts, price in zip(self._splits, shares, strict=True):
            total = np.append(0.0, np.full(count, -np.inf))
            for part in parts:
                before, total = total, np.full(count + 1, -np.inf)
                for size, value in enumerate(part.best(price, placed)[: count + 1]):
                    total[size:] = np.maximum(total[size:], before[: count + 1 - size] + value)
            bound += total[count]
        return np.full(len(free), bound)
