"""The region bound and its branching, done plainly. Each turbine is a *variable* with *labels*."""

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.verify.choices import ROUNDING
from wflo.verify.losses import OwnLosses
from wflo.verify.minorant import Minorant
from wflo.verify.nodes import Subproblem
from wflo.verify.tolls import TollCheck

_MOST_ENTRIES, _SWEEPS, _WORTH_A_SWEEP, _REBUILD_BELOW = 1.2e7, 15, 0.05, 0.7


class RegionCheck:
    """Bounds a node, and shares out among children what may still score above a threshold."""

    def __init__(self, losses: OwnLosses, minorant: Minorant, tolls: TollCheck) -> None:
        self._losses, self._minorant, self._tolls = losses, minorant, tolls
        self._most_labels = (
            _MOST_ENTRIES / (3 + losses.weights.nnz / len(losses.gain) ** 2)
        ) ** 0.5
        self._xy = np.array([losses.choices.x_m, losses.choices.y_m])

    def children(self, node: Subproblem, threshold: float) -> tuple[float, list[Subproblem]]:
        """A bound on the layouts of the children, which hold all that may pass the threshold."""
        teams = [(self._along(m), size) for m, size in node.groups]
        teams += [(member, 1) for member in node.placed[:, None]]
        # The variables of a team take its members in rising order.
        labels = [m[k : len(m) - size + k + 1] for m, size in teams for k in range(size)]
        team = np.repeat(np.arange(len(teams)), [size for _, size in teams])
        variable = np.repeat(np.arange(len(labels)), [len(m) for m in labels])
        label, rank = np.concatenate(labels), np.zeros(len(self._losses.gain), int)
        for members, _ in teams:
            rank[members] = np.arange(len(members))
        bound, sent, before = np.inf, np.zeros((len(label), len(team))), np.inf
        while len(label) <= min(self._most_labels, _REBUILD_BELOW * before):
            before, mates = len(label), team[variable] == team[variable, None]
            rising = (variable - variable[:, None]) * (rank[label] - rank[label, None]) > 0
            fit = ~self._losses.choices.conflict[label[:, None], label] & (rising | ~mates)
            single, pair = self._costs(label, variable, fit)
            # A row takes at most its allowance, and at most that of each variable's dearest label.
            tolls, first = self._tolls.rows[:, label], np.flatnonzero(np.diff(variable, prepend=-1))
            dearest = np.maximum.reduceat(tolls, first, axis=1).sum(axis=1)
            paid = np.minimum(dearest, self._tolls.allowance).sum() + self._tolls.margin
            least, alive = _ascend(
                single + tolls.sum(axis=0), pair, fit, variable, sent, paid - threshold
            )
            if (bound := min(bound, paid - least)) <= threshold:
                return bound, []
            label, variable, sent = label[alive], variable[alive], sent[alive]
        groups = [
            (np.unique(label[team[variable] == k]), size) for k, (_, size) in enumerate(node.groups)
        ]
        return bound, self._split(node, groups)

    def _costs(self, label: Ints, variable: Ints, fit: np.ndarray) -> tuple[Floats, Floats]:
        """Costs of labels and of pairs that `fit`, whose sum is at most minus a layout's score.

        On a target, each other variable casts from `low` to `high`. Start at the sum of all `low`,
        and raise the variables to their true weights in turn, nearest first. By concavity, a step
        adds at least what it would add with all the earlier variables at `high`.
        """
        losses, polynomial = self._losses, self._minorant.polynomial
        size, count, classes = len(label), variable[-1] + 1, losses.classes
        centre = np.array([np.bincount(variable, v) for v in self._xy[:, label]])
        centre = centre / np.bincount(variable)
        turn = np.hypot(*(centre[:, None] - centre[..., None])).argsort(axis=1).argsort(axis=1)
        target, source = np.nonzero(fit)
        slot = turn[variable[target], variable[source]] * size + target
        cast = losses.weights[label[target] * len(losses.gain) + label[source]]
        each, weight = np.diff(cast.indptr), cast.data
        cell = np.repeat(slot * classes, each) + cast.indices
        low, high = np.full(count * size * classes, np.inf), np.zeros(count * size * classes)
        np.minimum.at(low, cell, weight)
        np.maximum.at(high, cell, weight)
        partners = np.repeat(np.bincount(slot, minlength=count * size), classes)
        low[np.bincount(cell, minlength=len(low)) < np.maximum(partners, 1)] = 0
        level = np.empty((count, size, classes))
        level[0], span = low.reshape(level.shape).sum(axis=0), (high - low).reshape(level.shape)
        for k in range(1, count):
            level[k] = level[k - 1] + span[k - 1]
        curve = losses.curve[label]
        mine = np.ascontiguousarray(polynomial[:, curve])
        start = Minorant.value(mine[:, None], level)
        rest = losses.at(self._minorant.remainder, curve[:, None], np.arange(classes), level[0])
        own = mine.reshape(5, -1).take(cell % (size * classes), axis=1)
        step = Minorant.value(own, level.take(cell) + (weight - low[cell])) - start.take(cell)
        pair = np.zeros((size, size))
        pair[target, source] = np.bincount(np.repeat(np.arange(len(each)), each), step, len(each))
        return (start[0] + rest).sum(axis=1) - losses.gain[label], pair + pair.T

    def _along(self, members: Ints) -> Ints:
        """Candidates in order along the longer side of their box."""
        xy = self._xy[:, members]
        return members[np.lexsort(xy[np.argsort(np.ptp(xy, axis=1))])]

    def _split(self, node: Subproblem, groups: list[tuple[Ints, int]]) -> list[Subproblem]:
        """Halve a group, with a child for each number of its turbines in the first half.

        It is the group with most turbines, or else the widest for its distance from the others.
        """
        spots = [self._xy[:, m] for m, _ in groups]
        centre = np.column_stack([*(xy.mean(axis=1) for xy in spots), self._xy[:, node.placed]])
        apart = ((centre[:, : len(groups), None] - centre[:, None]) ** 2).sum(axis=0)
        nearness = (1 / (1 + apart)).sum(axis=1) - 1
        keys = [
            (len(m) > 1, size, len(m) if size > 1 else xy.var(axis=1).max() * near**2)
            for (m, size), xy, near in zip(groups, spots, nearness, strict=True)
        ]
        members, size = groups.pop(keys.index(max(keys)))
        low, high = np.array_split(self._along(members), 2)
        halves = (((low, k), (high, size - k)) for k in range(size + 1))
        return [node._replace(groups=(*groups, *both)) for both in halves]


def _ascend(
    single: Floats, pair: Floats, fit: np.ndarray, variable: Ints, sent: Floats, allowed: float
) -> tuple[float, np.ndarray]:
    """A value below the cost of each layout that costs under `allowed`, and the labels they use.

    ``sent[i, b]`` is cost moved from the pairs of label `i` with variable `b` to `i` itself, never
    so much that a pair falls below 0. So one variable with all its pairs, solved exactly, bounds
    the cost of each of its labels. Pairs that do not fit and labels that are dropped cost `never`,
    which like any other finite amount is valid for them.
    """
    count = sent.shape[1]
    first = np.searchsorted(variable, np.arange(count + 1))
    floor = np.minimum.reduceat(single, first[:-1])
    never = 8 * (abs(allowed - floor.sum()) + pair.max())
    margin = ROUNDING * (np.abs(floor).sum() + count * never)
    single, allowed = np.minimum(single - floor[variable], never), allowed - floor.sum() + margin
    pair, alive = np.where(fit, pair, never), np.ones(len(single), bool)

    def answer(a: int) -> None:
        """Send the other labels all that their pairs with variable `a` have left."""
        rows = slice(first[a], first[a + 1])
        sent[:, a] = (pair[rows] - sent[rows][:, variable]).min(axis=0)
        sent[rows, a] = 0

    for a in range(count):
        answer(a)
    least = earlier = -np.inf
    for sweep in range(_SWEEPS):
        for a in range(count):
            rows = slice(first[a], first[a + 1])
            belief = single + sent.sum(axis=1) - sent[:, a]
            reply = np.minimum.reduceat(pair[rows] + belief, first[:-1], axis=1)
            reply[:, a] = 0
            marginal = single[rows] + reply.sum(axis=1)
            alive[rows] &= marginal < allowed
            if not alive[rows].any():
                return np.inf, alive
            least = max(least, marginal[alive[rows]].min())
            earlier = earlier if sweep or a else least
            single[rows][~alive[rows]] = never
            share = reply - np.where(alive[rows], marginal, never)[:, None] / count
            sent[rows] = np.clip(share - share[alive[rows]].min(axis=0), -never, never)
            answer(a)
        if least - earlier < _WORTH_A_SWEEP * (allowed - least):
            break
        earlier = least
    return least + floor.sum() - margin, alive
