"""Making any set of candidates feasible, with few changes where few are enough."""

import math

import numpy as np

from wflo.models.checks import Ints
from wflo.models.tables.build import Wakes
from wflo.models.tables.rules import Rules, is_feasible
from wflo.solvers.grid.annealing import Walker
from wflo.solvers.grid.farm import Farm, add, load, members_of, remove
from wflo.solvers.grid.growth import Growth
from wflo.solvers.grid.starts import Packing, fresh_start
from wflo.solvers.runtime.run import Stop

_ATTEMPTS = 20
_SLICES_PER_ATTEMPT = 8


def repair(walker: Walker, start: Ints, stop: Stop = lambda: False) -> Ints | None:
    """A feasible set like `start`, whose earlier members win conflicts. None if none was found.

    Members that clash or are too many go, and the best candidates fill the gaps. If that is not
    enough, a walk goes on until it meets a feasible set; as a last resort it starts afresh.
    """
    rules = walker.tables.rules
    if len(set(start.tolist())) == len(start) and is_feasible(rules, start):
        return start
    if not len(rules.cost) or max(rules.forced.sum(), rules.count_min) > rules.count_max:
        return None
    growth = Growth(walker.tables, walker.farm, _trimmed(walker, start))
    while not growth.complete and not stop() and growth.step():
        pass
    return roam(walker, growth.packing.chosen, stop)


def roam(walker: Walker, start: Ints, stop: Stop) -> Ints | None:
    """The first feasible set on a walk from `start`, a `Packing`, or else from fresh starts."""
    rules = walker.tables.rules
    for _ in range(_ATTEMPTS):
        walker.start(start)
        for _ in range(_SLICES_PER_ATTEMPT):
            if walker.best is None and not stop():
                walker.settle(min(walker.slice, 5 * len(rules.cost) ** 2))
        if walker.best is not None or stop():
            break
        start = fresh_start(walker.tables, walker.rng)
    found = walker.best
    return found if found is not None and is_feasible(rules, found) else None


def _trimmed(walker: Walker, start: Ints) -> Ints:
    """What is left of `start` without clashes, and without the weakest of too many members."""
    wakes, rules, farm = walker.tables.wakes, walker.tables.rules, walker.farm
    size = len(rules.cost)
    packing = Packing(rules._replace(count_max=size), thrifty=False)
    packing.fill_rows(np.concatenate([start, walker.rng.permutation(size)]))
    packing.fill(by_owner_share(rules, start), size)
    load(wakes, rules, farm, packing.chosen)
    while (surplus := farm.sums.count - rules.count_max) > 0 or farm.sums.spent > rules.budget:
        members = members_of(farm)
        needed = rules.rows[(farm.row_sum - 1 < rules.row_min) & (rules.row_min > 0)][
            :, members
        ].any(axis=0)
        members = members[~rules.forced[members] & (~needed | (surplus > 0 and needed.all()))]
        if surplus <= 0:
            members = members[rules.cost[members] > 0]
        if not len(members):
            break
        worth = np.array([_worth(wakes, rules, farm, j) for j in members])
        weakest = np.argsort(worth if surplus > 0 else worth / rules.cost[members], kind="stable")
        excess = surplus if surplus > 0 else (farm.sums.spent - rules.budget) / rules.cost.max()
        for j in members[weakest[: math.ceil(excess / 4)]]:
            remove(wakes, rules, farm, j)
    members = members_of(farm)
    return members[np.argsort(~rules.forced[members], kind="stable")[: rules.count_max]]


def by_owner_share(rules: Rules, chosen: Ints) -> Ints:
    """If the set has too many owners, reorder it so that those with most members come first."""
    owner = rules.owner[chosen]
    share = np.bincount(owner + 1, minlength=1)
    if np.count_nonzero(share[1:]) <= rules.max_owners:
        return chosen
    return chosen[np.lexsort((owner, -share[owner + 1]))]


def _worth(wakes: Wakes, rules: Rules, farm: Farm, j: int) -> float:
    """The score that the farm would lose with member `j`."""
    score = farm.sums.score
    remove(wakes, rules, farm, j)
    lost = score - farm.sums.score
    add(wakes, rules, farm, j)
    return float(lost)
