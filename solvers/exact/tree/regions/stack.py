"""The depth-first stack, and its translation from and to the pool's nodes."""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import entry, inner
from wflo.solvers.exact.lanes import LANES
from wflo.solvers.exact.tree.nodes import OUT, Nodes
from wflo.solvers.exact.tree.regions.tiles import Tiles


class Stack(NamedTuple):
    """Per node: its bound, its number of variables, and each variable's team and mask per tile.

    The variables of a team are consecutive, share one group of the node, and take its places in
    rising order; a team is named by its first variable. `depth` counts branchings since the node
    left the pool.
    """

    bound: Floats
    variables: Ints
    depth: Ints
    team: np.ndarray
    masks: np.ndarray


def new_stack(rows: int, variables: int, tiles: Tiles) -> Stack:
    """Room for `rows` nodes."""
    return Stack(
        np.zeros(rows),
        np.zeros(rows, np.int64),
        np.zeros(rows, np.int64),
        np.zeros((rows, variables), np.int8),
        np.zeros((rows, variables, tiles.number), np.uint16),
    )


@entry
def push_nodes(tiles: Tiles, nodes: Nodes, stack: Stack) -> None:
    """Put the nodes at the bottom of the stack."""
    for node in range(len(nodes.bound)):
        a = 0
        for g in range(nodes.size.shape[1]):
            team = a
            for _ in range(nodes.size[node, g]):
                stack.team[node, a] = team
                for tile in range(tiles.number):
                    bits = 0
                    for lane in range(LANES):
                        i = tiles.candidate[tile * LANES + lane]
                        if i >= 0 and nodes.group[node, i] == g:
                            bits |= 1 << lane
                    stack.masks[node, a, tile] = bits
                a += 1
        stack.bound[node], stack.variables[node], stack.depth[node] = nodes.bound[node], a, 0


@inner
def write_node(tiles: Tiles, stack: Stack, node: int, nodes: Nodes, row: int) -> None:
    """Write a node of the stack into a row of `nodes`. A team's group has all its labels."""
    nodes.bound[row] = stack.bound[node]
    for i in range(nodes.group.shape[1]):
        nodes.group[row, i] = OUT
    for g in range(nodes.size.shape[1]):
        nodes.size[row, g] = 0
    for a in range(stack.variables[node]):
        nodes.size[row, stack.team[node, a]] += 1
        for tile in range(tiles.number):
            for lane in range(LANES if stack.masks[node, a, tile] else 0):
                if stack.masks[node, a, tile] >> lane & 1:
                    nodes.group[row, tiles.candidate[tile * LANES + lane]] = stack.team[node, a]


@inner
def copy_node(stack: Stack, node: int, to: int) -> None:
    """Copy a node to another row."""
    stack.bound[to], stack.depth[to] = stack.bound[node], stack.depth[node]
    stack.variables[to] = stack.variables[node]
    for a in range(stack.variables[node]):
        stack.team[to, a] = stack.team[node, a]
        for tile in range(stack.masks.shape[2]):
            stack.masks[to, a, tile] = stack.masks[node, a, tile]
