"""Bands: the wind speeds of one direction that share a flow class."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.models.turbine import Turbine
from wflo.models.wakes.model import induction
from wflo.models.wakes.wake import Wake

_MOST_BANDS = 3
_MOST_EDGES = 16
_WORTH_A_BAND = 0.025
"""The share of the wake loss that one more band must add to the bound."""


class Thrusts(NamedTuple):
    """By rising speed and kind: thrust at the `free` speed, and the range of the true one."""

    free: Floats
    low: Floats
    high: Floats


class Bands(NamedTuple):
    """Each band's range of thrusts by kind, and by speed the fields of `FlowClasses`."""

    low: Floats
    high: Floats
    band_of: Ints
    scale: Floats
    guide: Floats
    exact: Bools


def plain_bands(wake: Wake, thrusts: Thrusts) -> Bands:
    """A band for each distinct shape of the wakes.

    Where thrust merely scales a wake, speeds whose inductions are in one proportion across the
    kinds share a band. With one kind, that is all of them.
    """
    free, low, high = thrusts
    unsure = low.max(axis=1) == 0
    low, high = (np.where(unsure[:, None], free, ct) for ct in (low, high))
    strength = induction(low).max(axis=1)
    casts = strength > 0
    keys = np.column_stack([low, high])
    if not wake.shape_depends_on_thrust:
        high, keys = low, np.round(induction(low) / np.where(casts, strength, 1)[:, None], 13)
    # A speed without thrust has scale 0, so it can join any band.
    keys[~casts] = keys[casts.argmax()]
    distinct, band_of = np.unique(keys, axis=0, return_inverse=True)
    strongest, order = np.zeros(len(distinct), dtype=np.int64), np.argsort(strength)
    strongest[band_of[order]] = order
    certain = (thrusts.low == thrusts.high).all(axis=1) & (not wake.formula.carried)
    return _bands(wake, thrusts, low[strongest], high[strongest], band_of, ~unsure, certain)


def merged_bands(
    wake: Wake, turbulence: float | None, kind: Turbine, thrusts: Thrusts, stake: Floats
) -> Bands:
    """The few runs of speeds that keep most of the loss. Other speeds count as casting no wake.

    `stake` is about the loss at each speed. Any choice is valid, as `_scale` shows.
    """
    plain, casts = plain_bands(wake, thrusts), thrusts.low.max(axis=1) > 0
    if len(plain.low) == 1 or not stake[casts].any():
        return plain
    edges = sorted({0, *np.sort(np.argsort(-stake * casts)[:_MOST_EDGES]) + 1, len(stake)})
    edges = sorted({*edges, int(np.flatnonzero(stake * casts)[0])})
    ranges, worth = {}, {}
    for start, end in combinations(edges, 2):
        members = start + np.flatnonzero(casts[start:end])
        if len(members):
            low, high = ranges[start, end] = _range(wake, thrusts, members, stake)
            kept = _scale(wake, thrusts.low[members], low) * _strength(wake, low).sum()
            kept /= np.maximum(_strength(wake, thrusts.free[members]).sum(axis=1), 1e-300)
            worth[start, end] = (
                kept @ stake[members] * _width_share(wake, turbulence, kind, low, high)
            )
    runs = _best_runs(edges, worth, _WORTH_A_BAND * stake.sum())
    starts = np.array([start for start, _ in runs])
    band_of = np.maximum(np.searchsorted(starts, np.arange(len(stake)), "right") - 1, 0)
    inside = np.zeros(len(stake), bool)
    for start, end in runs:
        inside[start:end] = casts[start:end]
    low, high = (np.array([ranges[run][end] for run in runs]) for end in (0, 1))
    return _bands(wake, thrusts, low, high, band_of, inside, np.zeros(len(stake), bool))


def _bands(
    wake: Wake, ct: Thrusts, low: Floats, high: Floats, band_of: Ints, kept: Bools, certain: Bools
) -> Bands:
    """If no kind has thrust at the free speed, no wake ever starts, which is exact too."""
    scale = _scale(wake, ct.low, low[band_of]) * kept
    exact = certain | ~ct.free.any(axis=1)
    total = np.maximum(_strength(wake, low).sum(axis=1), 1e-300)[band_of]
    guide = np.where(exact, scale, _strength(wake, ct.free).sum(axis=1) / total)
    return Bands(low, high, band_of, scale, guide, exact)


def _strength(wake: Wake, ct: Floats) -> Floats:
    return ct if wake.shape_depends_on_thrust else induction(ct)


def _scale(wake: Wake, ct: Floats, reference: Floats) -> Floats:
    """For each row of thrusts, a factor on the reference's deficits that no kind falls short of.

    Where thrust only scales a wake, that is the ratio of inductions. Elsewhere the reference is
    the low end of a range that holds the true thrust, and `WakeModel.least` grants their ratio.
    """
    mine, theirs = np.broadcast_arrays(_strength(wake, ct), _strength(wake, reference))
    ratio = np.divide(mine, theirs, out=np.full(mine.shape, np.inf), where=theirs > 0).min(axis=1)
    return np.where(np.isfinite(ratio), ratio, 0.0)


def _range(wake: Wake, thrusts: Thrusts, members: Ints, stake: Floats) -> tuple[Floats, Floats]:
    if wake.shape_depends_on_thrust:
        return thrusts.low[members].min(axis=0), thrusts.high[members].max(axis=0)
    typical = thrusts.low[members[stake[members].argmax()]]
    return typical, typical


def _width_share(
    wake: Wake, turbulence: float | None, kind: Turbine, low: Floats, high: Floats
) -> float:
    """About the share of a wake that is left when its thrust is known only as a range."""
    if low[0] == high[0] or not low[0]:
        return 1.0
    size, x = (kind.radius_m, kind.hub_height_m), 7 * kind.diameter_m
    pair = wake.pair(size, size, low[0], turbulence)
    middle = pair._replace(ct=(low[0] + high[0]) / 2, ct_high=(low[0] + high[0]) / 2)
    ranged, known = (
        sum(wake.formula.least(x, x, aside * kind.radius_m, p) for aside in (0.3, 1.5)) / p.ct
        for p in (pair._replace(ct_high=high[0]), middle)
    )
    return min(ranged / known, 1.0) if known > 0 else 1.0


def _best_runs(
    edges: list[int], worth: dict[tuple[int, int], float], price: float
) -> list[tuple[int, int]]:
    """One or more disjoint runs with the greatest total worth, less a price for each."""
    best: dict[int, tuple[float, list[tuple[int, int]]]] = dict.fromkeys(edges, (0.0, []))
    choices = []
    for _ in range(_MOST_BANDS):
        before, leader = best, (-np.inf, list[tuple[int, int]]())
        best = {}
        for end in edges:
            for start in edges:
                if (start, end) in worth:
                    value, runs = before[start]
                    leader = max(leader, (value + worth[start, end] - price, [*runs, (start, end)]))
            best[end] = leader
        choices.append(leader)
    return max(choices)[1]
