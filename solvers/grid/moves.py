"""The moves of the annealing. They draw on the compiled code's own generator, one per thread."""

import math

import numpy as np

from wflo.models.jit import inner, inner_inline
from wflo.models.tables.build import Wakes
from wflo.models.tables.rules import Rules
from wflo.solvers.grid.farm import JOIN, add, gain, remove, switch
from wflo.solvers.grid.merit import NONE, Walk, fits, is_new_owner, merit

_NEAR_TRIES = _FAR_TRIES = 8
_HOPE = 0.6


@inner_inline
def below(limit: int) -> int:
    """A random whole number from 0 up to, but without, `limit`."""
    return int(np.random.random() * limit)


@inner_inline
def _noise(temperature: float) -> float:
    """Gumbel noise. The greatest of several noisy merits is a draw from Boltzmann's law."""
    return -temperature * math.log(1e-300 - math.log(np.random.random() + 1e-300))


@inner
def place(wakes: Wakes, rules: Rules, walk: Walk, home: int, home_gain: float) -> int:
    """Add one of a few candidates, or none, with a chance that grows with the merit. Return it.

    The choice is among `home`, whose gain is given unless it is NaN, some near it, and some from
    anywhere. Gains change slowly, so most candidates whose last gain would lose are not scored.
    """
    farm, state = walk.farm, walk.state
    if farm.sums.count >= rules.count_max:
        return NONE
    choice, top = NONE, merit(rules, walk, NONE, 0.0) + _noise(state.temperature)
    for index in range(_shortlist(rules, walk, home)):
        j, added, noise = walk.free[index], home_gain, _noise(state.temperature)
        if j != home or math.isnan(added):
            if state.evaluations >= state.limit:
                break
            if state.temperature and merit(rules, walk, j, _hope(walk, j)) + noise < top:
                continue
            added = gain(wakes, farm, j)
            state.evaluations += 1
        walk.known[j] = added
        value = merit(rules, walk, j, added) + noise
        if value > top:
            choice, top = j, value
    if choice != NONE:
        switch(wakes, rules, farm, choice, JOIN)
    return choice


@inner_inline
def _hope(walk: Walk, j: int) -> float:
    """The last gain of `j` plus a margin, whose long tail gives every candidate a new chance."""
    return walk.known[j] + _HOPE * walk.state.temperature * (1 / (np.random.random() + 1e-9) - 1)


@inner_inline
def _shortlist(rules: Rules, walk: Walk, home: int) -> int:
    """Put distinct candidates that fit at the front of `walk.free`, and return their number."""
    farm, free, listed = walk.farm, walk.free, 0
    if home != NONE:
        width, skip = walk.near.shape[1], 0.5 * np.random.random()
        for index in range(-1, width):
            j = home if index < 0 else walk.near[home, index]
            if fits(rules, farm, j) and (index < 0 or np.random.random() > skip):
                free[listed] = j
                listed += 1
                if listed > _NEAR_TRIES:
                    break
    for index in range(listed):
        farm.blocked[free[index]] = 1
    end = listed
    for j in range(len(farm.blocked)):
        free[end] = j
        end += farm.blocked[j] == 0
    for index in range(listed):
        farm.blocked[free[index]] = 0
    wanted = listed + _FAR_TRIES
    while listed < min(wanted, end):
        index = listed + below(end - listed)
        j = free[index]
        if fits(rules, farm, j):
            free[index], free[listed] = free[listed], j
            listed += 1
        else:
            end -= 1
            free[index] = free[end]
    return listed


@inner
def intrude(wakes: Wakes, rules: Rules, walk: Walk, j: int, threshold: float) -> None:
    """Put `j` in by force, and find new places for the members that must make way.

    Those are the members too close to it and, if it brings in an owner too many, all those of one
    other owner. Everything is put back unless the merit changes by more than `threshold`.
    """
    farm, count = walk.farm, walk.farm.sums.count
    leaving = _displaced(rules, walk, j)
    if leaving < 0:
        return
    needed = merit(rules, walk, NONE, 0.0) + threshold
    for index in range(leaving):
        remove(wakes, rules, farm, walk.before[index])
    if fits(rules, farm, j) and farm.sums.count < rules.count_max:
        add(wakes, rules, farm, j)
        for index in range(1, leaving + (count < rules.count_max)):
            home = walk.before[index % leaving] if leaving else j
            if place(wakes, rules, walk, home, math.nan) == NONE:
                break
        walk.state.evaluations = min(walk.state.evaluations + 2 * leaving + 1, walk.state.limit)
        if merit(rules, walk, NONE, 0.0) > needed:
            return
    while farm.sums.count > count - leaving:
        remove(wakes, rules, farm, farm.members[farm.sums.count - 1])
    for index in range(leaving):
        add(wakes, rules, farm, walk.before[index])


@inner_inline
def _displaced(rules: Rules, walk: Walk, j: int) -> int:
    """List in `walk.before` the members that make way for `j`. Their number, or -1 if one can't."""
    farm, owner, leaving = walk.farm, -2, 0
    if farm.sums.count and is_new_owner(rules, farm, j):
        dear = rules.owner_fee[rules.owner[j]] > 0 and np.random.random() < 0.5
        if dear or farm.sums.owners >= rules.max_owners:
            owner = rules.owner[farm.members[below(farm.sums.count)]]
    for slot in range(farm.sums.count):
        k = farm.members[slot]
        if k == j or rules.conflict[j, k] or rules.owner[k] == owner >= 0:
            if k == j or rules.forced[k]:
                return -1
            other = below(leaving + 1)
            walk.before[leaving] = walk.before[other]
            walk.before[other] = k
            leaving += 1
    return leaving
