"""Splitting the candidates into small parts between which few wakes pass."""

import math
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import inline, kernel
from wflo.models.tables.build import Tables

_MOST_AXES = 4
_FEW_CANDIDATES = 48
_MOST_ENTRIES = 200_000
_MOST_BITS = 18
_WORK = 1e8
"""The response look-ups that listing every subset of every part may take."""
_LEAST_KEPT = 0.75
_NEARLY_ALL = 0.99


class Edges(NamedTuple):
    """Entries of the table of weights. `strength` only decides which ones are kept."""

    source: Ints
    target: Ints
    flow: Ints
    weight: Floats
    strength: Floats


class Split(NamedTuple):
    """Each candidate's part, the `edges` within parts, and the strength of all that were not."""

    part: Ints
    edges: Edges
    dropped: float


def splits_of(tables: Tables) -> list[Split]:
    """Splits that cover each flow class once, or none if too many wakes would cross the parts.

    One split serves all classes if it can. Otherwise each axis of the wind gets its own: columns
    for north and south, say, and rows for east and west.
    """
    size, entries = len(tables.candidates), len(tables.wakes.weights.flow)
    axes, axis_of = np.unique(np.round(tables.classes.direction_deg % 180, 6), return_inverse=True)
    sparse = len(axes) <= _MOST_AXES and entries <= _MOST_BITS * size * len(axis_of)
    if not size or entries > _MOST_ENTRIES or not (sparse or size <= _FEW_CANDIDATES):
        return []
    edges = _edges(tables)
    total = float(edges.strength.sum())
    options = [[_split(tables, edges)]]
    if 1 < len(axes) <= _MOST_AXES and options[0][0].dropped > (1 - _NEARLY_ALL) * total:
        axis = axis_of[edges.flow]
        options.append([_split(tables, _take(edges, axis == a)) for a in np.unique(axis)])
    dropped = [sum(split.dropped for split in option) for option in options]
    return options[int(np.argmin(dropped))] if min(dropped) <= (1 - _LEAST_KEPT) * total else []


def _edges(tables: Tables) -> Edges:
    weights, wakes = tables.wakes.weights, tables.wakes
    entry = np.arange(len(weights.flow), dtype=weights.first.dtype)
    source, target = np.divmod(np.searchsorted(weights.first, entry, "right") - 1, weights.size)
    flow, weight = weights.flow.astype(np.int64), weights.weight.astype(float)
    strength = np.sqrt(weight) * wakes.response.loss[wakes.kind[target], flow, -1]
    order = np.argsort(-strength)
    return _take(Edges(source, target, flow, weight, strength), order[strength[order] > 0])


def _take(edges: Edges, which: np.ndarray) -> Edges:
    return Edges(*(column[which] for column in edges))


def _split(tables: Tables, edges: Edges) -> Split:
    """Join the types on each point, then along the strongest wakes, then within cliques.

    A part grows only while it has at most ``2 ** most`` subsets with one type per point.
    """
    size, point = len(tables.candidates), tables.candidates.point
    spot = np.where(point >= 0, point + size, np.arange(size))
    types = np.bincount(spot)[spot]
    classes = max(int(np.count_nonzero(np.bincount(edges.flow))), 1)
    most = min(math.log2(_WORK / (size * classes)), _MOST_BITS)
    everyone = np.arange(size)
    source = np.concatenate([everyone, edges.source, everyone])
    target = np.concatenate([_leaders(spot), edges.target, _leaders(tables.clique_of)])
    root = _join(source, target, np.log2(1 + types) / types, max(most, math.log2(2 + types.max())))
    inside = root[edges.source] == root[edges.target]
    part = np.unique(root, return_inverse=True)[1]
    return Split(part, _take(edges, inside), float(edges.strength[~inside].sum()))


def _leaders(label: Ints) -> Ints:
    """For each item, the earliest item with its label."""
    _, earliest, which = np.unique(label, return_index=True, return_inverse=True)
    return earliest[which]


@kernel
def _join(source: Ints, target: Ints, bits: Floats, most: float) -> Ints:
    """Merge along each pair in turn, unless that makes a part of more than `most` bits."""
    parent = np.arange(len(bits))
    for pair in range(len(source)):
        a, b = _root(parent, source[pair]), _root(parent, target[pair])
        if a != b and bits[a] + bits[b] <= most + 1e-9:
            parent[a] = b
            bits[b] += bits[a]
    for i in range(len(parent)):
        parent[i] = _root(parent, i)
    return parent


@inline
def _root(parent: Ints, i: int) -> int:
    while parent[i] != i:
        i = parent[i]
    return i
