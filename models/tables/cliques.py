"""Cliques of the conflict graph: sets of candidates of which a layout holds at most one."""

from itertools import islice

import numpy as np

from wflo.models.checks import Bools, Floats, Ints

_MAXIMAL_CLIQUES_PER_CANDIDATE = 4
_MAX_NETWORKX_EDGES = 30_000


def clique_cover(conflict: Bools) -> list[Ints]:
    """Maximal cliques that together hold every conflicting pair.

    They are all the maximal cliques where those are few, since that gives the tightest rows.
    Otherwise each pair not yet covered is grown greedily into one.
    """
    if conflict.sum() <= 2 * _MAX_NETWORKX_EDGES:
        import networkx as nx

        most = _MAXIMAL_CLIQUES_PER_CANDIDATE * len(conflict)
        graph = nx.Graph(np.argwhere(np.triu(conflict)).tolist())
        found = list(islice(nx.find_cliques(graph), most + 1))
        if len(found) <= most:
            return [np.array(clique) for clique in sorted(sorted(clique) for clique in found)]
    uncovered, cliques = conflict.copy(), []
    for i in range(len(conflict)):
        while uncovered[i].any():
            near = np.flatnonzero(conflict[i])
            clique = grow_clique(conflict, i, near[np.argsort(~uncovered[i, near], kind="stable")])
            uncovered[np.ix_(clique, clique)] = False
            cliques.append(clique)
    return cliques


def clique_partition(conflict: Bools, x_m: Floats, y_m: Floats) -> Ints:
    """Number the candidates so that any two with one number conflict, using few numbers."""
    clique_of, number = np.full(len(conflict), -1), 0
    for i in np.lexsort((x_m, y_m)):
        if clique_of[i] < 0:
            near = np.flatnonzero(conflict[i] & (clique_of < 0))
            distance = np.maximum(np.abs(x_m[near] - x_m[i]), np.abs(y_m[near] - y_m[i]))
            clique_of[grow_clique(conflict, i, near[np.argsort(distance, kind="stable")])] = number
            number += 1
    return clique_of


def grow_clique(conflict: Bools, seed: int, neighbours: Ints) -> Ints:
    """Add each neighbour in turn that conflicts with all those added before."""
    clique = [seed]
    while len(neighbours):
        clique.append(neighbours[0])
        neighbours = neighbours[conflict[neighbours[0], neighbours]]
    return np.sort(clique)
