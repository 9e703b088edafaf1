"""Bounding one node: costs, then messages, and both again while labels keep dropping."""

import numpy as np

from wflo.models.jit import inner, inner_inline
from wflo.solvers.exact.lanes import load, splat, store
from wflo.solvers.exact.tree.regions.costs import build_costs
from wflo.solvers.exact.tree.regions.messages import settle, update_star
from wflo.solvers.exact.tree.regions.stack import Stack
from wflo.solvers.exact.tree.regions.tiles import Tiles
from wflo.solvers.exact.tree.regions.workspace import Workspace, lay_out, live, slots_of

_REBUILD_BELOW, _MOST_SWEEPS, _WORTH_A_SWEEP = 0.7, 10, 0.1

DEPTHS = 64
"""Messages are kept for this many depths, and a node starts from its parent's."""


@inner
def bound_node(
    tiles: Tiles, stack: Stack, node: int, cutoff: float, work: Workspace, kept: np.ndarray
) -> bool:
    """Lower the node's bound and drop labels. True if it is left with its labels in `work`.

    A layout scores ``variables * top_gain`` and its tolls, less its loss, so it beats the cutoff
    only with a loss below some amount. Single precision is allowed for by a margin: the bound is a
    sum of some ``variables^2`` terms of at most `limit`, and of losses by class that total less.
    """
    variables, masks, labels = stack.variables[node], stack.masks[node], work.labels
    if not lay_out(masks, variables, labels):
        return False
    full = variables * tiles.top_gain + _most_tolls(tiles, work, variables)
    allowed = min(full - cutoff, variables * tiles.most_loss + 1.0)
    limit = allowed + 2 * tiles.most_loss
    margin = 2e-7 * (4 * variables**2 + tiles.classes) * limit
    depth, loss = stack.depth[node], 0.0
    _recall(tiles, work, variables, kept, depth - 1)
    while True:
        before = _total(labels.alive, variables)
        build_costs(tiles, labels, stack.team[node], variables, work.chains, work.costs)
        loss = max(loss, _ascend(work, variables, allowed + margin, limit))
        if loss >= allowed + margin:
            stack.bound[node] = -np.inf
            return False
        _keep(tiles, work, variables, kept, depth, masks)
        if _total(labels.alive, variables) >= _REBUILD_BELOW * before:
            break
        lay_out(masks, variables, labels)
        _recall(tiles, work, variables, kept, depth)
    stack.bound[node] = min(stack.bound[node], full - loss + margin)
    return True


@inner_inline
def _most_tolls(tiles: Tiles, work: Workspace, variables: int) -> float:
    """A row takes at most its allowance, and at most that of each variable's dearest label."""
    total = 0.0
    for row in range(len(tiles.allowance)):
        most = 0.0
        for a in range(variables):
            dearest = -np.inf
            for index in live(work.labels, a):
                dearest = max(dearest, tiles.tolls[row, work.labels.place[index]])
            most += dearest
        total += min(most, tiles.allowance[row])
    return total


@inner_inline
def _ascend(work: Workspace, variables: int, allowed: float, limit: float) -> float:
    """Sweep over the stars while that gains a fair share of what is missing for a prune."""
    settle(work.labels, work.costs, variables, limit, work.messages)
    loss = -np.inf
    for sweep in range(_MOST_SWEEPS):
        earlier = loss
        for a in range(variables):
            star = update_star(work.labels, work.costs, variables, a, allowed, limit, work.messages)
            if a == 0 and sweep == 0:
                earlier = star
            loss = max(loss, star)
            if loss >= allowed:
                return loss
        if loss - earlier < _WORTH_A_SWEEP * (allowed - loss):
            break
    return loss


@inner_inline
def _total(count: np.ndarray, variables: int) -> int:
    total = 0
    for a in range(variables):
        total += count[a]
    return total


@inner_inline
def _recall(tiles: Tiles, work: Workspace, variables: int, kept: np.ndarray, depth: int) -> None:
    """Start from the messages kept at a depth, or from none."""
    for a in range(variables):
        for slot in slots_of(work.labels, a):
            first = _shelf(tiles, variables, depth, a, work.labels.tile[slot])
            for b in range(a + 1, variables):
                sent = load(kept, first + b) if depth >= 0 else splat(0.0)
                store(work.messages.sent, slot * variables + b, sent)


@inner_inline
def _keep(
    tiles: Tiles, work: Workspace, variables: int, kept: np.ndarray, depth: int, masks: np.ndarray
) -> None:
    """Keep the messages for the node's children, and write back the labels that are left."""
    for a in range(variables):
        for slot in slots_of(work.labels, a):
            masks[a, work.labels.tile[slot]] = work.labels.mask[slot]
            first = _shelf(tiles, variables, depth, a, work.labels.tile[slot])
            for b in range(a + 1, variables):
                store(kept, first + b, load(work.messages.sent, slot * variables + b))


@inner_inline
def _shelf(tiles: Tiles, variables: int, depth: int, a: int, tile: int) -> int:
    return ((depth % DEPTHS * variables + a) * tiles.number + tile) * variables
