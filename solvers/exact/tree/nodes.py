"""Search nodes, in the one form that every branching rule, bound and checkpoint shares."""

import time
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wflo.models.checks import Floats, Ints
from wflo.models.tables.rules import Rules

OUT = -1
"""The group of a candidate that a node excludes."""


class Nodes(NamedTuple):
    """One node per row. A node deals the candidates into groups.

    It stands for the layouts that take exactly ``size[g]`` candidates from each group `g`, and
    no others. `bound` is at least the score of each of them.
    """

    bound: Floats
    group: NDArray[np.int8]
    size: NDArray[np.int16]


class Expansion(NamedTuple):
    """What is left of some nodes after a spell of search, and how many nodes it visited.

    Each of their layouts that scores above the cutoff is in an `open` node or among `leaves`.
    """

    open: Nodes
    leaves: list[Ints]
    visited: int


class Branching(ABC):
    """A bound and a branching rule, built from `Tables` alone. Threads may share one.

    The class attributes are its traits. `name` only serves to build it again elsewhere.
    """

    name: str
    groups: int
    weak = False
    """Its nodes are cheap and their bounds loose: it ends at once, or gains by a relaxation."""
    slow_nodes = False
    """One node keeps a few threads busy for long, so there may be none for the other threads."""
    finds_layouts = False
    """Its own leaves soon include the best layout, so it needs little help from a heuristic."""

    symmetries: Ints | None = None
    """Permutations of the candidates. A layout counts as kept if one of its images is."""

    @abstractmethod
    def expand(self, nodes: Nodes, cutoff: Floats, limit: int) -> Expansion:
        """Search depth-first from the last node, visiting at most `limit` nodes."""

    def focus(self, members: Ints) -> None:
        """Expect only nodes that have no other candidates. Others are slower, but as valid."""
        return None

    def idle(self) -> None:
        """Spend a moment of a thread for which there is no node."""
        time.sleep(0.001)

    def hint(self) -> Ints | None:
        """A promising set of candidates, once, for a heuristic to repair and improve."""
        return None

    def save(self, nodes: Nodes, most_bytes: float) -> dict[str, np.ndarray]:
        """What speeds up work on these nodes elsewhere or later. No bound depends on it."""
        return {}

    def load(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Take up what `save` gave. Arrays that do not fit are ignored."""
        return None


def no_nodes(rows: int, candidates: int, groups: int) -> Nodes:
    """Room for some nodes."""
    return Nodes(
        np.zeros(rows), np.zeros((rows, candidates), np.int8), np.zeros((rows, groups), np.int16)
    )


def pick(nodes: Nodes, which: slice | np.ndarray) -> Nodes:
    """A copy of some of the nodes."""
    return Nodes(nodes.bound[which].copy(), nodes.group[which].copy(), nodes.size[which].copy())


def join(parts: Sequence[Nodes]) -> Nodes:
    """All the nodes of several batches."""
    return Nodes(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def with_groups(nodes: Nodes, groups: int) -> Nodes:
    """The same nodes, with room for more groups."""
    return nodes._replace(size=np.pad(nodes.size, [(0, 0), (0, groups - nodes.size.shape[1])]))


def counts(nodes: Nodes) -> Ints:
    """The number of candidates in each node's layouts."""
    return nodes.size.sum(axis=1, dtype=np.int64)


def holds(nodes: Nodes, chosen: Ints) -> np.ndarray:
    """Whether each node stands for this layout."""
    taken = (nodes.group[:, chosen, None] == np.arange(nodes.size.shape[1])).sum(axis=1)
    return (taken == nodes.size).all(axis=1) & (counts(nodes) == len(chosen))


def roots(rules: Rules, groups: int, open_counts: Sequence[int], ceiling: Floats) -> Nodes:
    """A node per count. Group 0 holds the forced candidates, and group 1 those that fit by them."""
    nodes, wanted = no_nodes(len(open_counts), len(rules.forced), groups), list(open_counts)
    nodes.bound[:] = ceiling[wanted]
    nodes.group[:] = np.where(
        rules.forced, 0, np.where(rules.conflict[rules.forced].any(0), OUT, 1)
    )
    nodes.size[:, 0] = rules.forced.sum()
    nodes.size[:, 1] = np.array(wanted) - rules.forced.sum()
    return nodes
