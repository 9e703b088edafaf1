"""The bound for one set of owners, with prices on the rules that couple the parts."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Bools, Floats
from wflo.models.tables.build import Tables
from wflo.models.tables.rules import Rules
from wflo.solvers.exact.bounds.components.patterns import Patterns, combine, members_of

_MOST_SETS = 2000
_ROUNDING = 1e-12


class Land(NamedTuple):
    """The layouts of `allowed` candidates that hold the `required` ones, within `budget`.

    `owners` is the set that the land was made for.
    """

    allowed: Bools
    budget: float
    required: tuple[int, ...] = ()
    owners: tuple[int, ...] = ()


def lands_of(rules: Rules) -> list[Land]:
    """Lands such that each feasible layout lies within one and keeps its budget.

    Where fees count, that takes every set of owners; otherwise the largest sets will do. If there
    are too many, the rules on owners are left out.
    """
    owners = np.unique(rules.owner[rules.owner >= 0]).tolist()
    most = min(rules.max_owners, len(owners))
    fees = math.isfinite(rules.budget) and rules.owner_fee.any()
    sizes = range(0 if fees else max(most, 0), most + 1)
    if sum(math.comb(len(owners), size) for size in sizes) > _MOST_SETS:
        return [Land(np.ones(len(rules.owner), bool), rules.budget)]
    return [
        Land(
            np.isin(rules.owner, [-1, *some]),
            rules.budget - rules.owner_fee[list(some)].sum(),
            owners=some,
        )
        for size in sizes
        for some in combinations(owners, size)
    ]


class Answer(NamedTuple):
    """A bound for each count, and what `Dual.taken` needs to name the layouts behind it."""

    bound: Floats
    choices: list[np.ndarray]


class Dual:
    """Bounds on the score, for any prices.

    Each split holds the losses of its own flow classes and an equal share of the gains, so a
    layout's score is at most the sum of its values in the splits, and so at most the sum of their
    optima. Two kinds of price leave that true. *Transfers* move a candidate's gain from one split
    to another, which changes no sum. *Tolls* are at least 0 and pay for the slack in the budget
    and in each side row, which is at least 0 in a feasible layout. A required candidate earns a
    large bonus, which is taken off again, so that only layouts without it lose.
    """

    def __init__(self, tables: Tables, splits: list[Patterns]) -> None:
        rules = tables.rules
        self._tables, self._splits = tables, splits
        budgeted = math.isfinite(rules.budget) and rules.cost.any()
        self._cost_unit = float(rules.cost.max()) if budgeted else 0.0
        spending = [rules.cost / self._cost_unit] if budgeted else []
        self._rows = np.vstack([rules.rows, -rules.rows, *spending])
        self._limits = np.concatenate([rules.row_max, -rules.row_min]) + 1e-9
        self._transfers = len(splits) * len(rules.cost) if len(splits) > 1 else 0
        self.size = self._transfers + len(self._rows)

    def answer(self, land: Land, prices: Floats, most: int) -> Answer:
        """The bounds for counts up to `most`. `prices` are the transfers and then the tolls."""
        gain, splits, tolls = self._tables.wakes.gain, self._splits, prices[self._transfers :]
        shares = np.tile((gain - tolls @ self._rows) / len(splits), (len(splits), 1))
        if self._transfers:
            transfers = prices[: self._transfers].reshape(shares.shape)
            shares += transfers - transfers.mean(axis=0)
        paid, scale = tolls * self._limits_on(land), np.abs(shares).sum()
        shares[:, land.required] += scale
        bonuses = scale * len(splits) * len(land.required)
        bound = paid.sum() - bonuses + _ROUNDING * (scale + bonuses + np.abs(paid).sum())
        shares[:, ~land.allowed] = -np.inf
        totals, choices = zip(*map(combine, splits, shares, [most] * len(splits)), strict=True)
        return Answer(bound + sum(totals), list(choices))

    def taken(self, answer: Answer, count: int) -> Floats:
        """Each split's best layout, as a row of 0 and 1, for a count whose bound is finite."""
        taken = np.zeros((len(self._splits), self._rows.shape[1]))
        for row, patterns, choice in zip(taken, self._splits, answer.choices, strict=True):
            row[members_of(patterns, choice, count)] = 1
        return taken

    def slope(self, land: Land, prices: Floats, taken: Floats) -> Floats:
        """A subgradient of the bound, with no part that would only push a toll below 0."""
        mean = taken.mean(axis=0)
        slack = self._limits_on(land) - self._rows @ mean
        slack[(prices[self._transfers :] <= 0) & (slack > 0)] = 0
        return np.concatenate([(taken - mean).ravel()[: self._transfers], slack])

    def moved(self, prices: Floats, step: Floats) -> Floats:
        """The prices after a step, with no toll below 0."""
        prices = prices + step
        prices[self._transfers :] = np.maximum(prices[self._transfers :], 0)
        return prices

    def multipliers(self, prices: Floats) -> tuple[Floats, Floats]:
        """Transfers by split, and tolls per unit of cost, of each row and of its negative."""
        transfers, tolls = np.split(prices, [self._transfers])
        if not self._transfers:
            transfers = np.zeros(self._rows.shape[1])
        spending = tolls[-1] / self._cost_unit if self._cost_unit else 0.0
        return transfers.reshape(len(self._splits), -1), np.append(
            spending, tolls[: len(self._limits)]
        )

    def _limits_on(self, land: Land) -> Floats:
        if not self._cost_unit:
            return self._limits
        return np.append(self._limits, land.budget / self._cost_unit)
