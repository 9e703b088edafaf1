"""Sets of layouts, what the rules exclude from them, and the counting bound."""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.verify.choices import Choices


class Subproblem(NamedTuple):
    """The layouts that hold all of `placed`, and `size` members of each of the disjoint `groups`.

    They use the land of all the `owners`, and perhaps of others.
    """

    placed: Ints
    groups: tuple[tuple[Ints, int], ...]
    owners: frozenset[int] = frozenset()

    @property
    def count_all(self) -> int:
        """The number of candidates in each layout."""
        return len(self.placed) + sum(size for _, size in self.groups)


def narrowed(choices: Choices, node: Subproblem) -> Subproblem | None:
    """A node with the same feasible layouts, less candidates that none holds; None if it has none.

    No group of the result is empty or taken whole.
    """
    while True:
        placed = np.concatenate([node.placed, *(m for m, size in node.groups if len(m) == size)])
        owners = node.owners | set(choices.owner[placed].tolist()) - {-1}
        spare = choices.max_owners - len(owners)
        if spare < 0 or choices.conflict[placed[:, None], placed].any():
            return None
        allowed, new_owner = ~choices.conflict[placed].any(axis=0), choices.owner >= 0
        if len(choices.fee):
            new_owner &= ~np.isin(choices.owner, list(owners))
            allowed &= ~new_owner | (spare > 0)
        groups = [(m[allowed[m]], size) for m, size in node.groups if size and len(m) != size]
        if any(not 0 < size <= _room(choices, m, new_owner, spare) for m, size in groups):
            return None
        fitting = _fitting(choices, Subproblem(placed, tuple(groups), owners), new_owner)
        if fitting is None or all(
            len(m) == len(before) > size
            for (m, size), (before, _) in zip(fitting.groups, groups, strict=True)
        ):
            return fitting
        node = fitting


def counting_bound(choices: Choices, gain: Floats, node: Subproblem) -> float:
    """A group's turbines stand in different cliques, and none scores above its gain."""
    best = (-_least(choices, -gain[None], members, size).sum() for members, size in node.groups)
    return float(gain[node.placed].sum() + sum(best))


def _room(choices: Choices, members: Ints, new_owner: np.ndarray, spare: int) -> int:
    """One turbine fits in each clique, and only `spare` new owners can give their cliques."""
    clique, new = choices.clique[members], new_owner[members]
    room = len(np.unique(clique))
    if spare >= len(choices.fee) or not new.any():
        return room
    size = len(choices.clique)
    rooms = np.bincount(np.unique(choices.owner[members[new]] * size + clique[new]) // size)
    return min(room, len(np.unique(clique[~new])) + int(np.sort(rooms)[::-1][:spare].sum()))


def _fitting(choices: Choices, node: Subproblem, new_owner: np.ndarray) -> Subproblem | None:
    """Each row's least sum takes the lightest cliques of each group.

    With a given member, it is at least that sum with the member in place of its group's heaviest,
    and for the budget with the fee of the member's owner.
    """
    if not len(choices.binding):
        return node
    rows = choices.rows[choices.binding]
    least = [_least(choices, rows, members, size) for members, size in node.groups]
    slack = choices.limits(node.owners)[choices.binding] - rows[:, node.placed].sum(axis=1)
    slack = (slack - sum(each.sum(axis=1) for each in least))[:, None]
    if (slack < 0).any():
        return None
    fee = np.outer(choices.binding == 0, np.append(choices.fee, 0)[choices.owner] * new_owner)
    groups = [
        (m[(np.maximum(rows[:, m] - each[:, -1:], 0) + fee[:, m] <= slack).all(axis=0)], size)
        for (m, size), each in zip(node.groups, least, strict=True)
    ]
    return node._replace(groups=tuple(groups))


def _least(choices: Choices, rows: Floats, members: Ints, size: int) -> Floats:
    """For each row, the `size` least of the cliques' least entries, rising."""
    members = members[np.argsort(choices.clique[members])]
    starts = np.flatnonzero(np.diff(choices.clique[members], prepend=-1))
    each = np.sort(np.minimum.reduceat(rows[:, members], starts, axis=1), axis=1)
    return each[:, :size]
