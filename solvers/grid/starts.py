"""Sets of candidates to start from, built without looking at wakes."""

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.tables.build import Tables
from wflo.models.tables.rules import Rules


class Packing:
    """A set that grows from the forced candidates and breaks no upper limit.

    Unless it is `thrifty`, the budget is no such limit.
    """

    def __init__(self, rules: Rules, thrifty: bool = True) -> None:
        self.rules, self.members = rules, list[int]()
        self._left = rules.budget if thrifty else np.inf
        self._blocked = np.zeros(len(rules.cost), dtype=bool)
        # The last entry stands for land that needs no consent.
        self._used = np.append(np.zeros(len(rules.owner_fee), dtype=bool), True)
        self._fee = np.append(rules.owner_fee, 0.0)
        self._row_sum = np.zeros(len(rules.rows))
        for j in np.flatnonzero(rules.forced).tolist():
            if not self._blocked[j]:
                self.add(j)

    @property
    def chosen(self) -> Ints:
        """The members, in the order in which they came."""
        return np.array(self.members, dtype=np.int64)

    def add(self, j: int) -> None:
        """Take a candidate that `fitting` allows."""
        rules, owner = self.rules, self.rules.owner[j]
        self.members.append(int(j))
        self._blocked |= rules.conflict[j]
        self._blocked[j] = True
        self._left -= rules.cost[j] + self._fee[owner]
        self._used[owner], self._fee[owner] = True, 0.0
        self._row_sum += rules.rows[:, j]

    def fitting(self, order: Ints) -> Ints:
        """Those of `order` that could each be added."""
        rules = self.rules
        if len(self.members) >= rules.count_max:
            return order[:0]
        order = order[~self._blocked[order]]
        if self._left < np.inf:
            order = order[self.outlay(order) <= self._left]
        if len(rules.owner_fee) >= self._used.sum() > rules.max_owners:
            order = order[self._used[rules.owner[order]]]
        if len(rules.rows):
            room = rules.row_max - self._row_sum + 1e-9
            order = order[(rules.rows[:, order] <= room[:, None]).all(axis=0)]
        return order

    def affordable(self, order: Ints) -> Ints:
        """Those of `order` that leave money for the least count at the lowest cost, if any do."""
        rules, missing = self.rules, self.rules.count_min - len(self.members) - 1
        if missing <= 0 or self._left == np.inf:
            return order
        reserve = np.sort(rules.cost[~self._blocked])[:missing].sum()
        outlay = self.outlay(order)
        return order[outlay <= max(self._left - reserve, outlay.min(initial=np.inf))]

    def outlay(self, order: Ints) -> Floats:
        """What each of `order` would cost, with its owner's fee if that is not yet paid."""
        return self.rules.cost[order] + self._fee[self.rules.owner[order]]

    def wanted(self, order: Ints) -> Ints:
        """Those of `order` that raise the narrowest row which is still too low and can rise."""
        rows = self.rules.rows
        low = np.flatnonzero(self._row_sum < self.rules.row_min - 1e-9)
        helping = [order[rows[row, order] > 0] for row in low]
        return min((mine for mine in helping if len(mine)), key=len, default=order[:0])

    def fill(self, order: Ints, count: int) -> None:
        """Take each of `order` that fits, until there are `count` members."""
        while len(self.members) < count and len(order := self.fitting(order)):
            self.add(order[0])

    def fill_rows(self, order: Ints) -> None:
        """Take from `order` what each row needs to reach its least, the narrowest row first."""
        while len(self.rules.rows) and len(mine := self.wanted(self.fitting(order))):
            self.add(mine[0])


def first_fit(rules: Rules, order: Ints, count: int) -> Ints:
    """Up to `count` candidates: the earliest of `order` that fit, and what the rows need."""
    packing = Packing(rules)
    packing.fill_rows(order)
    packing.fill(order, count)
    return packing.chosen


def random_count(rules: Rules, rng: np.random.Generator) -> int:
    """Any count that the rules allow."""
    return int(rng.integers(rules.count_min, max(rules.count_max, rules.count_min) + 1))


def fresh_start(tables: Tables, rng: np.random.Generator) -> Ints:
    """Candidates in random order or, if too few of those fit, packed from one side or by cost."""
    rules, spots = tables.rules, tables.candidates
    count = random_count(rules, rng)
    order = rng.permutation(len(spots))
    chosen = first_fit(rules, order, count)
    if len(chosen) >= rules.count_min:
        return chosen
    angle = rng.choice([rng.uniform(0, 2 * np.pi), rng.integers(4) * np.pi / 2 + 1e-4])
    sweep = np.argsort(spots.x_m * np.cos(angle) + spots.y_m * np.sin(angle), kind="stable")
    options = [chosen, first_fit(rules, sweep, count)]
    if rules.budget < np.inf:
        cheap = order[np.argsort(rules.cost[order], kind="stable")]
        options.append(first_fit(rules, cheap, count))
    return max(options, key=len)


def with_other_owners(rules: Rules, chosen: Ints, rng: np.random.Generator) -> Ints:
    """The set without one owner, with the land of one who has no turbine, or both."""
    leaving = np.setdiff1d(rules.owner[chosen], [-1, *rules.owner[rules.forced]])
    joining = np.setdiff1d(rules.owner, [-1, *rules.owner[chosen]])
    change = rng.choice(["swap", "swap", "leave", "join"])
    kept, land = rng.permutation(chosen), chosen[:0]
    if len(leaving) and change != "join":
        kept = kept[rules.owner[kept] != rng.choice(leaving)]
    if len(joining) and change != "leave":
        land = rng.permutation(np.flatnonzero(rules.owner == rng.choice(joining)))
    stayers = np.flatnonzero(np.isin(rules.owner, [-1, *rules.owner[kept]]))
    order = np.concatenate([land[:1], kept, land[1:], rng.permutation(stayers)])
    # The annealing that follows brings the spending back within the budget.
    return first_fit(rules._replace(budget=np.inf), order, len(chosen))
