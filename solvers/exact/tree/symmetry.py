"""Turns and mirrorings that map a problem onto itself, so that a tree may skip their images."""

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.models.tables.build import Tables
from wflo.models.wind import Wind

_MAPS = [(sign, turn) for sign in (1, -1) for turn in (0, 90, 180, 270)]
"""Those of a square. Each takes a bearing `b` to ``sign * b + turn``."""


def symmetries_of(tables: Tables) -> Ints:
    """A group of permutations of the candidates, one to a row, the identity first.

    Each takes every feasible layout to a feasible one of the same objective. Wakes depend only on
    the distances along and across the wind, so it is enough that the map keeps the candidates with
    their kinds and charges, the wind and the rules. The weights are compared too, since rounding
    could put a turbine inside a sharp wake's edge and its image outside.
    """
    problem, spots = tables.problem, tables.candidates
    found = [np.arange(len(spots))]
    if problem.wind.map or not problem.goal.decided or not len(spots):
        return np.array(found)
    place = (spots.y_m - spots.y_m.mean()) + 1j * (spots.x_m - spots.x_m.mean())
    for sign, turn in _MAPS[1:]:
        if _keeps_wind(problem.wind, sign, turn):
            moved = (place if sign > 0 else place.conj()) * 1j ** (turn // 90)
            image = _matching(place, moved, spots.kind)
            if image is not None and _keeps_rules(tables, image) and _keeps_weights(tables, image):
                found.append(image)
    distinct = {image.tobytes(): image for image in found}
    closed = all(a[b].tobytes() in distinct for a in found for b in found)
    return np.array([*distinct.values()] if closed else found[:1])


def stabiliser(symmetries: Ints, group: np.ndarray) -> Ints:
    """The symmetries that map a node's groups onto themselves."""
    return symmetries[(group[symmetries] == group).all(axis=1)]


def orbit_patterns(symmetries: Ints, site: int, conflict: Bools) -> tuple[Ints, Bools]:
    """A site's images, and of each set of them without a conflict, just one of its own images."""
    sites = np.unique(symmetries[:, site])
    number = np.arange(1 << len(sites))
    patterns = (number[:, None] >> np.arange(len(sites)) & 1).astype(bool)
    images = patterns @ (1 << np.searchsorted(sites, symmetries[:, sites])).T
    clash = (patterns @ conflict[np.ix_(sites, sites)] & patterns).any(axis=1)
    return sites, patterns[(number <= images.min(axis=1)) & ~clash]


def _keeps_wind(wind: Wind, sign: int, turn: int) -> bool:
    def listed(direction: Floats) -> Floats:
        states = np.column_stack([np.round(direction, 9) % 360, wind.speed_ms, wind.probability])
        return states[np.lexsort(states.T[::-1])]

    return np.allclose(
        listed(wind.direction_deg), listed(sign * wind.direction_deg + turn), 1e-11, 0
    )


def _matching(place: np.ndarray, moved: np.ndarray, kind: Ints) -> Ints | None:
    """For each moved candidate, the one of its kind that stands there; None unless all have one."""
    from scipy.spatial import KDTree

    own, other = (np.column_stack([z.real, z.imag, kind]) for z in (place, moved))
    distance, image = KDTree(own).query(other)
    return image if distance.max() < 1e-7 and len(np.unique(image)) == len(image) else None


def _keeps_rules(tables: Tables, image: Ints) -> bool:
    rules = tables.rules
    same = [rules.forced, rules.cost, rules.owner, tables.wakes.charge, *rules.rows]
    same.append(tables.candidates.point >= 0)
    return all(np.array_equal(values, values[image]) for values in same) and np.array_equal(
        rules.conflict, rules.conflict[np.ix_(image, image)]
    )


def _keeps_weights(tables: Tables, image: Ints) -> bool:
    weights = tables.wakes.weights
    totals = np.add.reduceat(np.append(weights.weight, 0), weights.first[:-1].astype(np.int64))
    totals = (totals * (np.diff(weights.first) > 0)).reshape(weights.size, weights.size)
    return np.allclose(totals, totals[np.ix_(image, image)], 1e-6, 1e-16)
