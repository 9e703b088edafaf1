"""Splitting a node into children that share out its layouts."""

import numpy as np

from wflo.models.jit import inner, lean
from wflo.solvers.lanes import LANES
from wflo.solvers.tree.regions.stack import Stack, copy_node
from wflo.solvers.tree.regions.tiles import Tiles
from wflo.solvers.tree.regions.workspace import Workspace, live


@inner
def branch(tiles: Tiles, stack: Stack, node: int, work: Workspace, bounded: bool, P) -> int:
    """Replace the node by its children, and return the new height of the stack; -1 for a leaf."""
    team, size = _largest_team(tiles, stack, node, P)
    stack.depth[node] += 1
    if size == 0:
        return -1
    if size > P[11] or not bounded:
        return _split_team(tiles, stack, node, team, size)
    return _split_variable(tiles, stack, node, work, P)


@inner
def _largest_team(tiles: Tiles, stack: Stack, node: int, P) -> tuple[int, int]:
    """The team with the most variables and then the most labels; size 0 if all are decided."""
    best, best_size, best_key, team = 0, 0, 0.0, 0
    while team < stack.variables[node]:
        size, labels = 1, 0
        while team + size < stack.variables[node] and stack.team[node, team + size] == team:
            size += 1
        for tile in range(tiles.count):
            bits = _union(stack, node, team, size, tile)
            while bits:
                bits, labels = bits & (bits - 1), labels + 1
        key = size * 1e6 + labels
        if (size > 1 or labels > 1) and key > best_key:
            best, best_size, best_key = team, size, key
        team += size
    return best, best_size


@inner
def _union(stack: Stack, node: int, team: int, size: int, tile: int) -> int:
    bits = 0
    for a in range(team, team + size):
        bits |= stack.masks[node, a, tile]
    return bits


@lean
def _split_team(tiles: Tiles, stack: Stack, node: int, team: int, size: int) -> int:
    """Cut a team's places in two, with a child for each number of its turbines before the cut."""
    cut, cut_depth, passed, seen = -1, 1000, 1000, False
    for tile in range(tiles.count):
        bits = _union(stack, node, team, size, tile)
        for place in range(tile * LANES, (tile + 1) * LANES):
            passed = min(passed, tiles.cut_depth[place])
            if bits >> place % LANES & 1:
                if seen and passed < cut_depth:
                    cut, cut_depth = place, passed
                passed, seen = 1000, True
    if cut < 0:
        return node
    top = node + 1
    for before in range(size + 1):
        copy_node(stack, node, top)
        possible = True
        for a in range(team, team + size):
            early, left = a < team + before, 0
            stack.team[top, a] = team if early else team + before
            for tile in range(tiles.count):
                low = (1 << min(max(cut - tile * LANES, 0), LANES)) - 1
                stack.masks[top, a, tile] &= low if early else ~low
                left |= stack.masks[top, a, tile]
            possible &= left != 0
        top += possible
    copy_node(stack, top - 1, node)
    return top - 1


@inner
def _split_variable(tiles: Tiles, stack: Stack, node: int, work: Workspace, P) -> int:
    """Halve one variable's labels along their longer side."""
    labels, marginal = work.labels, work.messages.marginal
    best, best_key, line = -1, -1.0, (0.0, 0.0, 0.0)
    variables = stack.variables[node]
    for a in range(variables):
        if labels.count[a] < 2:
            continue
        lo, hi = 1e30, -1e30
        for index in live(labels, a):
            lo = min(lo, marginal[labels.row[index]])
            hi = max(hi, marginal[labels.row[index]])
        x0, y0 = work.chains.centre[a, 0], work.chains.centre[a, 1]
        total = sx = sy = sxx = syy = sxy = 0.0
        for index in live(labels, a):
            x, y = tiles.x_m[labels.place[index]] - x0, tiles.y_m[labels.place[index]] - y0
            w = 1.0 / (1.0 + (marginal[labels.row[index]] - lo) * P[5]) ** 2
            total += w
            sx, sy = sx + w * x, sy + w * y
            sxx, syy, sxy = sxx + w * x * x, syy + w * y * y, sxy + w * x * y
        sx, sy = sx / total, sy / total
        sxx, syy, sxy = sxx / total - sx * sx, syy / total - sy * sy, sxy / total - sx * sy
        if P[6]:
            angle = 0.5 * np.arctan2(2 * sxy, sxx - syy)
            ux, uy = np.cos(angle), np.sin(angle)
        else:
            ux, uy = (1.0, 0.0) if sxx > syy else (0.0, 1.0)
        spread = max(sxx * ux * ux + 2 * sxy * ux * uy + syy * uy * uy, 0.0)
        near = 0.0
        for b in range(variables):
            if b != a:
                near += 1 / (
                    100.0
                    + (work.chains.centre[b, 0] - x0) ** 2
                    + (work.chains.centre[b, 1] - y0) ** 2
                )
        key = spread ** P[7] * total ** P[8] * near ** P[9]
        mates = 0
        for b in range(variables):
            mates += stack.team[node, b] == stack.team[node, a]
        key *= P[10] ** (mates - 1)
        if key > best_key:
            best, best_key, line = a, key, (ux, uy, ux * (sx + x0) + uy * (sy + y0))
    mates = 0
    for b in range(variables):
        mates += stack.team[node, b] == stack.team[node, best]
    if best < 0:
        team, mates = _largest_team(tiles, stack, node, P)
        return _split_team(tiles, stack, node, team, mates)
    if mates > 1:
        return _split_team(tiles, stack, node, np.int64(stack.team[node, best]), mates)
    copy_node(stack, node, node + 1)
    moved = 0
    for index in live(labels, best):
        place = np.int64(labels.place[index])
        side = line[0] * tiles.x_m[place] + line[1] * tiles.y_m[place] > line[2]
        moved += side
        stack.masks[node + side, best, place // LANES] &= ~(1 << place % LANES)
    if moved == 0 or moved == labels.count[best]:
        place = np.int64(labels.place[labels.first_slot[best] * LANES])
        stack.masks[node + (moved > 0), best, place // LANES] |= 1 << place % LANES
        stack.masks[node + (moved == 0), best, place // LANES] &= ~(1 << place % LANES)
    return node + 2
