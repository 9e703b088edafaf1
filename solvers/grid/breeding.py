"""The genetic algorithm's kernels. A genome has a bit for each owner and one for each candidate.

A turbine stands where its own bit and its owner's are both set (Chen and MacDonald). Bits on the
land of an owner who stays out lie dormant, and return with the owner.
"""

import math
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.models.jit import entry, inner, inner_inline
from wflo.models.tables.build import Wakes
from wflo.models.tables.rules import Rules
from wflo.solvers.grid.farm import JOIN, LEAVE, Farm, account, add, remove
from wflo.solvers.grid.merit import (
    FAULT,
    NONE,
    Walk,
    faults,
    fits,
    is_new_owner,
    keep_if_best,
    overspend,
)
from wflo.solvers.grid.moves import below

_NEAR_SHARE = 0.5
_OWNER_MUTATION = 0.2


class Population(NamedTuple):
    """One genome per row, and a last row for the child. A `fitness` of minus infinity is unscored.

    `draft` holds the child during its repair, without wakes. `order` is work space.
    """

    sites: Bools
    owners: Bools
    fitness: Floats
    x_m: Floats
    y_m: Floats
    draft: Farm
    order: Ints


@entry
def breed(
    wakes: Wakes, rules: Rules, walk: Walk, population: Population, children: int, seed: int
) -> None:
    """Score the unscored genomes, then breed. A child replaces the worst, unless it has a twin."""
    np.random.seed(seed)
    sites, owners, fitness = population.sites, population.owners, population.fitness
    child = len(fitness)
    for _ in range(children):
        worst = 0
        for row in range(child):
            worst = row if fitness[row] < fitness[worst] else worst
        unscored = fitness[worst] == -math.inf
        if unscored:
            _cross(population, worst, worst)
        else:
            _cross(population, _tournament(fitness), _tournament(fitness))
            _mutate(walk, population)
        _repair_owners(rules, owners[child])
        _repair_sites(rules, walk, population)
        value, twin = _fitness(wakes, rules, walk, population), False
        for row in range(child):
            twin |= abs(fitness[row] - value) <= 1e-10 * abs(value)
        if unscored or (value > fitness[worst] and not twin):
            fitness[worst] = value
            for j in range(sites.shape[1]):
                sites[worst, j] = sites[child, j]
            for owner in range(owners.shape[1]):
                owners[worst, owner] = owners[child, owner]


@inner_inline
def _tournament(fitness: Floats) -> int:
    a, b = below(len(fitness)), below(len(fitness))
    return a if fitness[a] > fitness[b] else b


@inner
def _cross(population: Population, a: int, b: int) -> None:
    """Take the sites on each side of a random line from one parent, and each owner from either."""
    x, y, sites, owners = population.x_m, population.y_m, population.sites, population.owners
    angle, pivot, child = 2 * math.pi * np.random.random(), below(len(x)), len(sites) - 1
    east, north = math.cos(angle), math.sin(angle)
    for j in range(len(x)):
        left = (x[j] - x[pivot]) * east + (y[j] - y[pivot]) * north < 0
        sites[child, j] = sites[a, j] if left else sites[b, j]
    for owner in range(owners.shape[1]):
        owners[child, owner] = owners[a if np.random.random() < 0.5 else b, owner]


@inner
def _mutate(walk: Walk, population: Population) -> None:
    """Flip a few bits: as many off as on, on average, and often one near the other."""
    sites, owners = population.sites[-1], population.owners[-1]
    if len(owners) and np.random.random() < _OWNER_MUTATION:
        owner = below(len(owners))
        owners[owner] = not owners[owner]
    count = 0
    for j in range(len(sites)):
        population.order[count] = j
        count += sites[j]
    while np.random.random() < 0.6:
        on = below(len(sites))
        if count and np.random.random() < 0.8:
            off = population.order[below(count)]
            sites[off] = False
            if walk.near.shape[1] and np.random.random() < _NEAR_SHARE:
                on = walk.near[off, below(below(walk.near.shape[1]) + 1)]
        sites[on] |= np.random.random() < 0.8


@inner
def _repair_owners(rules: Rules, owners: Bools) -> None:
    """Keep to the owner limit, and fill it where taking part is free."""
    taking, free = 0, True
    for owner in range(len(owners)):
        taking += owners[owner]
        free &= rules.owner_fee[owner] == 0
    limit = min(max(rules.max_owners, 0), len(owners))
    while taking > limit or (free and taking < limit):
        owner = below(len(owners))
        if owners[owner] == (taking > limit):
            owners[owner] = not owners[owner]
            taking += 1 if owners[owner] else -1


@inner
def _repair_sites(rules: Rules, walk: Walk, population: Population) -> None:
    """Build the draft: the forced candidates, then the set bits in random order while they keep
    the upper limits, then random candidates up to the least count. The bits follow the draft.
    """
    draft, order = population.draft, population.order
    sites, owners = population.sites[-1], population.owners[-1]
    while draft.sums.count:
        account(rules, draft, draft.members[draft.sums.count - 1], LEAVE)
    draft.sums.spent = 0.0
    for j in range(len(sites)):
        if rules.forced[j] and not draft.blocked[j]:
            account(rules, draft, j, JOIN)
    for stage in range(2):
        wanted, count = rules.count_min if stage else rules.count_max, 0
        for j in range(len(sites) if draft.sums.count < wanted else 0):
            awake = rules.owner[j] < 0 or owners[rules.owner[j]]
            if awake and (stage or sites[j]) and not rules.forced[j]:
                order[count], sites[j] = j, False
                count += 1
        while count and draft.sums.count < wanted:
            index, count = below(count), count - 1
            j, order[index] = order[index], order[count]
            if _within_limits(rules, draft, j):
                account(rules, draft, j, JOIN)
    for slot in range(draft.sums.count):
        sites[draft.members[slot]] = True


@inner_inline
def _within_limits(rules: Rules, draft: Farm, j: int) -> bool:
    cost = rules.cost[j]
    if is_new_owner(rules, draft, j):
        cost += rules.owner_fee[rules.owner[j]]
    within = fits(rules, draft, j) and draft.sums.spent + cost <= rules.budget
    for row in range(len(draft.row_sum)):
        within &= draft.row_sum[row] + rules.rows[row, j] <= rules.row_max[row] + 1e-9
    return within


@inner
def _fitness(wakes: Wakes, rules: Rules, walk: Walk, population: Population) -> float:
    """Turn the farm into the draft, changing only what differs, and return its merit."""
    farm, draft = walk.farm, population.draft
    for slot in range(farm.sums.count - 1, -1, -1):
        if not _has(draft, farm.members[slot]):
            remove(wakes, rules, farm, farm.members[slot])
    for slot in range(draft.sums.count):
        if not farm.blocked[draft.members[slot]]:
            add(wakes, rules, farm, draft.members[slot])
    walk.state.evaluations += 1
    broken = faults(rules, walk, NONE) + overspend(rules, walk, NONE)
    if not broken:
        keep_if_best(walk)
    return farm.sums.score * walk.scale[farm.sums.count] - FAULT * walk.state.unit_kw * broken


@inner_inline
def _has(farm: Farm, j: int) -> bool:
    found = False
    for slot in range(farm.sums.count):
        found |= farm.members[slot] == j
    return found
