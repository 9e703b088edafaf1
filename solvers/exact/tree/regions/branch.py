"""Splitting a node into children that share out its layouts."""

import numpy as np

from wflo.models.jit import constant, inner, inner_inline
from wflo.solvers.exact.lanes import LANES, bit_count
from wflo.solvers.exact.tree.regions.stack import Stack, copy_node
from wflo.solvers.exact.tree.regions.tiles import Tiles
from wflo.solvers.exact.tree.regions.workspace import Labels, live

_NO_CUT, _ZERO = 1000, constant(0)


@inner
def largest_team(stack: Stack, node: int) -> tuple[int, int]:
    """The team with the most variables and then the most labels, and its size; 0 for a leaf."""
    best, best_size, best_labels, team = 0, 0, 0, _ZERO
    while team < stack.variables[node]:
        size, labels = _ZERO + 1, 0
        while team + size < stack.variables[node] and stack.team[node, team + size] == team:
            size += 1
        for tile in range(stack.masks.shape[2]):
            labels += bit_count(_union(stack, node, team, size, tile))
        larger = size > best_size or (size == best_size and labels > best_labels)
        if larger and (size > 1 or labels > 1):
            best, best_size, best_labels = team, size, labels
        team += size
    return best, best_size


@inner
def split_team(tiles: Tiles, stack: Stack, node: int, team: int, size: int) -> int:
    """Cut a team's places in two, with a child for each number of its turbines before the cut.

    Returns the new height of the stack. Several turbines with one place between them have no child.
    """
    cut, top = _shallowest_cut(tiles, stack, node, team, size), node + 1
    for before in range(size + 1 if cut >= 0 else 0):
        copy_node(stack, node, top)
        possible = True
        for a in range(team, team + size):
            early, left = a < team + before, 0
            stack.team[top, a] = team if early else team + before
            for tile in range(tiles.number):
                low = (1 << min(max(cut - tile * LANES, 0), LANES)) - 1
                stack.masks[top, a, tile] &= low if early else ~low
                left |= stack.masks[top, a, tile]
            possible &= left != 0
        top += possible
    copy_node(stack, top - 1, node)
    return top - 1


@inner_inline
def _shallowest_cut(tiles: Tiles, stack: Stack, node: int, team: int, size: int) -> int:
    """The first place beyond the highest cut of the k-d tree that parts the team's places."""
    cut, cut_depth, passed, seen = -1, _NO_CUT, _NO_CUT, False
    for tile in range(tiles.number):
        bits = _union(stack, node, team, size, tile)
        for place in range(tile * LANES, (tile + 1) * LANES):
            passed = min(passed, tiles.cut_depth[place])
            if bits >> place % LANES & 1:
                if seen and passed < cut_depth:
                    cut, cut_depth = place, passed
                passed, seen = _NO_CUT, True
    return cut


@inner_inline
def _union(stack: Stack, node: int, team: int, size: int, tile: int) -> int:
    bits = 0
    for a in range(team, team + size):
        bits |= stack.masks[node, a, tile]
    return bits


@inner
def split_variable(
    tiles: Tiles, stack: Stack, node: int, labels: Labels, centre: np.ndarray
) -> int:
    """Halve the labels of the variable that is widest for its distance from the others.

    That one's weights span the widest ranges, which is what the costs lose by. Returns the new
    height of the stack.
    """
    best, best_key, along_x, middle = -1, -1.0, True, 0.0
    for a in range(stack.variables[node]):
        if labels.alive[a] > 1:
            x, y, x_spread, y_spread = _moments(tiles, labels, a, centre[a, 0], centre[a, 1])
            nearness = 0.0
            for b in range(stack.variables[node]):
                if b != a:
                    nearness += 1 / (1 + (centre[b, 0] - x) ** 2 + (centre[b, 1] - y) ** 2)
            key = max(x_spread, y_spread) * nearness**2
            if key > best_key:
                best, best_key, along_x = a, key, x_spread > y_spread
                middle = x if along_x else y
    beyond = 0
    for index in live(labels, best):
        beyond += (tiles.x_m if along_x else tiles.y_m)[labels.place[index]] > middle
    copy_node(stack, node, node + 1)
    for rank, index in enumerate(live(labels, best)):
        place = np.int64(labels.place[index])
        side = (tiles.x_m if along_x else tiles.y_m)[place] > middle
        if beyond == 0 or beyond == labels.alive[best]:  # Types on one point.
            side = rank % 2 == 0
        stack.masks[node + side, best, place // LANES] &= ~(1 << place % LANES)
    return node + 2


@inner_inline
def _moments(
    tiles: Tiles, labels: Labels, a: int, near_x: float, near_y: float
) -> tuple[float, float, float, float]:
    """The mean and the variance of a variable's positions, summed about a point near them."""
    x = y = xx = yy = 0.0
    for index in live(labels, a):
        dx, dy = tiles.x_m[labels.place[index]] - near_x, tiles.y_m[labels.place[index]] - near_y
        x, y, xx, yy = x + dx, y + dy, xx + dx * dx, yy + dy * dy
    count = labels.alive[a]
    x, y = x / count, y / count
    return near_x + x, near_y + y, max(xx / count - x * x, 0.0), max(yy / count - y * y, 0.0)
