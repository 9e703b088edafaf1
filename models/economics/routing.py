"""Cables routed by OptiWindNet.

Only its constructive heuristics are used. Its other routers stop by the clock, so a stored layout
would not score the same again, and one of them cannot share a process with HiGHS.
"""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache, partial
from itertools import pairwise
from types import SimpleNamespace
from typing import Any

import numpy as np
import shapely

from wflo.models.area import Shape
from wflo.models.checks import Floats, Ints
from wflo.models.economics.network import Network
from wflo.models.economics.obstacles import CLEARANCE_M, obstacles_among
from wflo.models.economics.prices import Cables
from wflo.models.errors import InputError, extra

_METHODS = ("rootlust", "radial_EW", "biased_EW")
_ATTEMPTS = ((0.005, 1e-6), (0.01, 1e-6), (0.02, 1e-6), (0.005, 0.2), (0.5, 0.2), (5.0, 0.2))
"""The router may fail on nodes that coincide or line up exactly, so it sees them slightly moved.

Each attempt gives by how many metres, and by how many two cables may overlap and still only touch.
"""

_ONE_AT_A_TIME = threading.Lock()


@cache
def router() -> SimpleNamespace:
    """The parts of OptiWindNet that are used. Importing them takes a moment."""
    try:
        from optiwindnet.converting import G_from_S, L_from_site
        from optiwindnet.heuristics import constructor
        from optiwindnet.mesh import make_planar_embedding
        from optiwindnet.pathfinding import PathFinder
    except ImportError:
        raise InputError(f"economics.cables needs OptiWindNet, from {extra('cables')}") from None
    logging.getLogger("optiwindnet").addHandler(logging.NullHandler())
    return SimpleNamespace(
        site=L_from_site,
        mesh=make_planar_embedding,
        tree=constructor,
        lay=G_from_S,
        bend=PathFinder,
    )


def route(
    cables: Cables, exclusions: tuple[Shape, ...], x_m: Floats, y_m: Floats
) -> Network | None:
    """A cheap network without crossings, if one is found. The turbines' order plays no part."""
    order = np.lexsort((y_m, x_m))
    found = _cached(cables, exclusions, np.column_stack([x_m, y_m])[order].tobytes())
    if found is None:
        return None
    rank = np.argsort(order)
    parent = np.where(found.parent < 0, found.parent, order[np.maximum(found.parent, 0)])
    stretches = (found.from_m, found.to_m, found.turbines, found.cost_per_m)
    return Network(*stretches, parent[rank], found.load[rank])


@lru_cache(maxsize=512)
def _cached(cables: Cables, exclusions: tuple[Shape, ...], positions: bytes) -> Network | None:
    turbines = np.frombuffer(positions).reshape(-1, 2)
    if not len(turbines):
        none = np.empty(0, dtype=np.int64)
        return Network(turbines, turbines, none, np.empty(0), none, none)
    # OptiWindNet numbers substations from the end, as `Network.parent` does.
    # It needs two turbines, so a single one gets a twin that feeds in nothing.
    twin = turbines[: len(turbines) == 1]
    nodes = np.vstack([turbines, twin, np.column_stack([cables.x_m, cables.y_m])[::-1]])
    obstacles, moved = obstacles_among(exclusions, nodes)
    blocked = shapely.union_all([shapely.Polygon(ring).buffer(-0.2) for ring in obstacles])
    router()
    for attempt, (shake_m, touch_m) in enumerate(_ATTEMPTS):
        shaken = moved + shake_m * np.sin((attempt + np.arange(nodes.size)) ** 2).reshape(-1, 2)
        # It signals its failures by assertions and by errors of many kinds.
        with _ONE_AT_A_TIME, suppress(Exception), np.errstate(all="ignore"):
            best = None
            for least, finish in _drafts(cables, obstacles, nodes, shaken, len(turbines)):
                if best is None or least < best.cost * (1 - 1e-4):
                    found = finish()
                    if found.is_sound(blocked, touch_m) and not (best and best.cost <= found.cost):
                        best = found
            if best:
                return best
    return None


def _drafts(
    cables: Cables, obstacles: list[Floats], nodes: Floats, seen: Floats, feeding: int
) -> list[tuple[float, Callable[[], Network]]]:
    """Trees by rising cost before detours, each with the function that adds those.

    The router shortens a network without regard to prices. So each cable type is tried as the
    thickest, and then each heuristic with the best of them.
    """
    library, prices, count = router(), cables.cost_by_load, len(nodes) - len(cables.x_m)
    corners = np.vstack([seen[:count], *obstacles, seen[count:]])
    ends = count + np.cumsum([0, *map(len, obstacles)])
    site = library.site(
        VertexC=corners - nodes[-1],
        T=count,
        R=len(cables.x_m),
        B=len(corners) - len(nodes),
        obstacles=[np.arange(*span) for span in pairwise(ends)],
    )
    mesh, links = library.mesh(site, max_tri_AR=np.inf)

    def draft(capacity: int, method: str) -> tuple[float, int, Any]:
        graph = library.lay(library.tree(links, capacity=capacity, method=method), links)
        edges = graph.edges(data=True)
        return sum(e["length"] * prices[e["load"] - 1] for *_, e in edges), capacity, graph

    steps = np.flatnonzero(np.diff(prices, append=np.inf)) + 1
    drafts = [draft(load, _METHODS[0]) for load in np.unique(np.minimum(steps, feeding)).tolist()]
    capacity = min(drafts, key=lambda one: one[0])[1]
    drafts += [draft(capacity, method) for method in _METHODS[1:]]

    def finish(graph: Any) -> Network:
        bent = library.bend(graph, planar=mesh, A=links).create_detours()
        return _network(bent, nodes, prices, feeding)

    drafts.sort(key=lambda one: one[0])
    return [(cost, partial(finish, graph)) for cost, _, graph in drafts]


def _network(graph: Any, nodes: Floats, prices: Floats, feeding: int) -> Network:
    """Read a routed graph. Its nodes beyond the turbines are bends, and `fnT` says where."""
    count, roots = graph.graph["T"], graph.graph["R"]
    corners = graph.graph["VertexC"] + nodes[-1]
    corners[:count], corners[-roots:] = nodes[:count], nodes[count:]
    # A bend at an exclusion's corner on which a node stands is at that node.
    apart = np.linalg.norm(corners[count:-roots, None] - nodes, axis=2)
    corner, beside = np.nonzero(apart < 4 * CLEARANCE_M)
    corners[count + corner] = nodes[beside]
    toward: dict[int, int] = {}
    reached = list(range(-roots, 0))
    for node in reached:
        beyond = [other for other in graph[node] if other != toward.get(node)]
        if any(other in toward or other < 0 for other in beyond):
            raise ValueError("the network has a loop")
        toward |= dict.fromkeys(beyond, node)
        reached += beyond
    load = {node: int(0 <= node < feeding) for node in reached}
    for node in reversed(toward):
        load[toward[node]] += load[node]
    parent = [toward[turbine] for turbine in range(feeding)]
    for turbine in range(feeding):
        while parent[turbine] >= count:
            parent[turbine] = toward[parent[turbine]]
    pairs: Ints = np.array(list(toward.items()))
    carried = np.array([load[node] for node in toward])
    start, end = corners[graph.graph["fnT"][pairs] if "fnT" in graph.graph else pairs].swapaxes(
        0, 1
    )
    real = (start != end).any(axis=1) & (carried > 0)
    stretches = (start[real], end[real], carried[real], prices[carried[real] - 1])
    return Network(*stretches, np.array(parent), np.array([load[i] for i in range(feeding)]))
