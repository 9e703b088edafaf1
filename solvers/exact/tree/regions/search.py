"""The depth-first search over regions."""

import threading
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import constant, entry, inner, inner_inline
from wflo.models.tables.build import Tables
from wflo.models.tables.rules import Rules
from wflo.solvers.exact.lanes import LANES, vectors
from wflo.solvers.exact.tree.nodes import OUT, Branching, Expansion, Nodes, no_nodes, pick
from wflo.solvers.exact.tree.propagate import has_side_rules, propagate
from wflo.solvers.exact.tree.regions.bound import DEPTHS, bound_node
from wflo.solvers.exact.tree.regions.branch import largest_team, split_team, split_variable
from wflo.solvers.exact.tree.regions.stack import Stack, new_stack, push_nodes, write_node
from wflo.solvers.exact.tree.regions.tiles import Tiles, build_tiles
from wflo.solvers.exact.tree.regions.workspace import Workspace, new_workspace

MAX_TURBINES = 24
_STACK_ROOM, _ONLY_ROW = 512, constant(0)


class _Memory(NamedTuple):
    """What one thread keeps between calls."""

    work: Workspace
    kept: np.ndarray
    one: Nodes


class Regions(Branching):
    """Branches on how many turbines stand in each half of a region. For `MAX_TURBINES` at most."""

    name = "regions"
    groups = MAX_TURBINES
    finds_layouts = True

    def __init__(self, tables: Tables) -> None:
        self._tables, self._rules = tables, tables.rules
        self._variables = max(min(tables.rules.count_max, MAX_TURBINES), 1)
        self._members = np.ones(len(tables.candidates), bool)
        self._packed: tuple[Tiles, threading.local] | None = None
        self._lock = threading.Lock()

    def focus(self, members: Ints) -> None:
        """Pack only these candidates, which makes fewer and fuller tiles."""
        wanted = np.isin(np.arange(len(self._members)), members)
        with self._lock:
            if wanted.any() and (wanted != self._members).any():
                self._members, self._packed = wanted, None

    def save(self, nodes: Nodes, most_bytes: float) -> dict[str, np.ndarray]:
        """The candidates in focus."""
        return {} if self._members.all() else {"focus": np.flatnonzero(self._members)}

    def load(self, arrays: Mapping[str, np.ndarray]) -> None:
        """See `save`."""
        if "focus" in arrays:
            self.focus(arrays["focus"])

    def expand(self, nodes: Nodes, cutoff: Floats, limit: int) -> Expansion:
        """See `Branching.expand`."""
        if nodes.size.sum(axis=1).max(initial=0) > self._variables:
            raise ValueError(f"region branching takes at most {self._variables} turbines")
        with self._lock:
            if (nodes.group[:, ~self._members] != OUT).any():
                self._members, self._packed = np.ones_like(self._members), None
            if self._packed is None:
                members = np.flatnonzero(self._members)
                self._packed = build_tiles(self._tables, members), threading.local()
            (tiles, local), size = self._packed, len(self._members)
        if not hasattr(local, "memory"):
            kept = vectors(DEPTHS * self._variables**2 * tiles.number)
            work = new_workspace(tiles, self._variables)
            local.memory = _Memory(work, kept, no_nodes(1, size, self.groups))
        stack = new_stack(len(nodes.bound) + _STACK_ROOM, self._variables, tiles)
        push_nodes(tiles, nodes, stack)
        top, visited, leaf = _search(
            tiles, self._rules, stack, len(nodes.bound), cutoff, limit, local.memory
        )
        left = no_nodes(top + 1, size, self.groups)
        _write_nodes(tiles, stack, top + leaf, left)
        leaves = [np.flatnonzero(left.group[top] != OUT)] if leaf else []
        return Expansion(pick(left, slice(top)), leaves, visited)


@entry
def _write_nodes(tiles: Tiles, stack: Stack, count: int, nodes: Nodes) -> None:
    for node in range(count):
        write_node(tiles, stack, node, nodes, node)


@entry
def _search(
    tiles: Tiles,
    rules: Rules,
    stack: Stack,
    top: int,
    cutoff: Floats,
    limit: int,
    memory: _Memory,
) -> tuple[int, int, bool]:
    """The new height of the stack, the nodes visited, and whether a leaf lies just above it."""
    visited = 0
    while 0 < top < len(stack.bound) - MAX_TURBINES - 2 and visited < limit:
        top -= 1
        wanted = cutoff[stack.variables[top]]
        if stack.bound[top] <= wanted:
            continue
        visited += 1
        if has_side_rules(rules) and not _apply_rules(tiles, rules, stack, top, memory.one):
            continue
        if not _all_have_labels(stack, top):
            continue
        bounded = stack.variables[top] > 0 and bound_node(
            tiles, stack, top, wanted, memory.work, memory.kept
        )
        if stack.bound[top] <= wanted:
            continue
        team, size = largest_team(stack, top)
        if size == 0:
            return top, visited, True
        stack.depth[top] += 1
        if size > 1 or not bounded:
            top = split_team(tiles, stack, top, team, size)
        else:
            top = split_variable(tiles, stack, top, memory.work.labels, memory.work.chains.centre)
    return top, visited, False


@inner_inline
def _all_have_labels(stack: Stack, node: int) -> bool:
    for a in range(stack.variables[node]):
        bits = 0
        for tile in range(stack.masks.shape[2]):
            bits |= stack.masks[node, a, tile]
        if not bits:
            return False
    return True


@inner
def _apply_rules(tiles: Tiles, rules: Rules, stack: Stack, node: int, one: Nodes) -> bool:
    """Drop the labels that `propagate` excludes; False if it excludes the node."""
    write_node(tiles, stack, node, one, _ONLY_ROW)
    if not propagate(rules, one.group[0], one.size[0]):
        return False
    for place, i in enumerate(tiles.candidate):
        if i >= 0 and one.group[0, i] == OUT:
            for a in range(stack.variables[node]):
                stack.masks[node, a, place // LANES] &= ~(1 << place % LANES)
    return True
