"""Sets of candidates to start from, built without looking at wakes."""

import numpy as np

from wflo.models.checks import Ints
from wflo.models.tables.build import Tables
from wflo.models.tables.rules import Rules


class Packing:
    """A set that grows from the forced candidates and breaks no upper limit."""

    def __init__(self, rules: Rules, thrifty: bool = True) -> None:
        self.rules, self.members = rules, list[int]()
        self._left = rules.budget if thrifty else np.inf
        self._blocked = np.zeros(len(rules.cost), dtype=bool)
        # The last entry stands for land that needs no consent.
        self._used = np.append(np.zeros(len(rules.owner_fee), dtype=bool), True)
        self._fee = np.append(rules.owner_fee, 0.0)
        self._row_sum = np.zeros(len(rules.rows))
        for j in np.flatnonzero(rules.forced):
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
            order = order[rules.cost[order] + self._fee[rules.owner[order]] <= self._left]
        if len(rules.owner_fee) >= self._used.sum() > rules.max_owners:
            order = order[self._used[rules.owner[order]]]
        if len(rules.rows):
            room = rules.row_max - self._row_sum + 1e-9
            order = order[(rules.rows[:, order] <= room[:, None]).all(axis=0)]
        return order

    def fill(self, order: Ints, count: int) -> None:
        """Take each of `order` that fits, until there are `count` members."""
        while len(self.members) < count and len(order := self.fitting(order)):
            self.add(order[0])

    def fill_rows(self, order: Ints) -> None:
        """Take from `order` what each row needs to reach its least, the narrowest row first."""
        rows = self.rules.rows
        for row in np.argsort((rows > 0).sum(axis=1), kind="stable"):
            mine = order[rows[row, order] > 0]
            while self._row_sum[row] < self.rules.row_min[row] and len(mine := self.fitting(mine)):
                self.add(mine[0])


def first_fit(rules: Rules, order: Ints, count: int, thrifty: bool = True) -> Ints:
    """Up to `count` candidates, the earliest of `order` that fit. `thrifty` heeds the budget."""
    packing = Packing(rules, thrifty)
    packing.fill_rows(order)
    packing.fill(order, count)
    return packing.chosen


def fresh_start(tables: Tables, rng: np.random.Generator) -> Ints:
    """Candidates in random order or, if too few of those fit, packed from one side or by cost."""
    rules, spots = tables.rules, tables.candidates
    count = int(rng.integers(rules.count_min, max(rules.count_max, rules.count_min) + 1))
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
