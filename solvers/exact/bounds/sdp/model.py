"""What the semidefinite relaxation is taken of."""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.models.tables.build import Tables
from wflo.solvers.exact.bounds.polynomial import nearly_concave
from wflo.solvers.exact.bounds.sdp.factors import MAX_HEAD, Factors, build_factors
from wflo.solvers.exact.bounds.tolls import is_uneven, likely_cliques, side_rows

MAX_CANDIDATES = 1300
_MAX_FEATURES = 2e7


class Choice(NamedTuple):
    """The layouts that hold all of `placed` and `wanted` of `free`."""

    placed: Ints
    free: Ints
    wanted: int


class Crowding(NamedTuple):
    """A layout stands on at most `estates` estates, and `together` marks pairs on the same one."""

    together: np.ndarray
    estates: int

    def least_pairs(self, count: int) -> int:
        """The least of ``x' together x``: a sum of squares, least when the shares are even."""
        each, more = divmod(count, self.estates)
        return (self.estates - more) * each**2 + more * (each + 1) ** 2


class Model(NamedTuple):
    """Minimise ``x' base x`` plus the factors' losses, over sets with ``rows @ x <= limits``.

    `base` is symmetric, and no two members of a set `conflict`. The rest only speed up the ADMM:
    `scale` is the size of a typical pair's cost, `weight` that of each feature's price, and
    `cliques` are rows that the cone implies but would be slow to price.
    """

    conflict: Bools
    base: Floats
    factors: Factors | None
    rows: Floats
    limits: Floats
    scale: float
    weight: np.ndarray
    crowding: Crowding | None = None
    members: Ints | None = None
    cliques: Bools | None = None

    @property
    def helping_rows(self) -> int:
        """The rows that the ADMM prices before `rows`: the cliques, and the count both ways."""
        return 0 if self.cliques is None else len(self.cliques) + 2

    @property
    def candidates(self) -> Ints:
        """The candidate that each index stands for, in rising order."""
        return np.arange(len(self.base)) if self.members is None else self.members


def suits(tables: Tables, members: int | None = None) -> bool:
    """Whether the problem is small enough for this bound, if so many candidates are left."""
    whole = len(tables.candidates)
    size = whole if members is None else members
    entries = len(tables.wakes.weights.flow) * (size / max(whole, 1)) ** 2
    features = entries + 20 * size * len(tables.classes.ct)
    return size <= MAX_CANDIDATES and features <= _MAX_FEATURES


def model_of(tables: Tables, members: Ints | None = None) -> Model:
    """The amount by which a layout of `members` scores less than its count times the greatest gain.

    Owners' fees are relaxed, and a limit on their number to the crowding that it causes. Land
    that needs no consent counts as one more estate.
    """
    rules, gain = tables.rules, tables.wakes.gain
    members = np.arange(len(gain)) if members is None else members
    factors = build_factors(tables, members, _head_size(tables))
    shortfall = gain.max() - gain[members]
    heaviest, weight = _importance(factors)
    scale = (heaviest + 0.1 * float(np.sum(shortfall - shortfall.min()))) / len(members) ** 2
    uneven, per_clique = is_uneven(tables), len(members) / len(np.unique(tables.clique_of[members]))
    scale *= max(per_clique / 2, 1) if uneven else 1
    rows, limits = side_rows(rules)
    crowding, estates = None, rules.max_owners + int((rules.owner < 0).any())
    if rules.max_owners < len(rules.owner_fee) and estates > 0:
        owner = rules.owner[members]
        crowding = Crowding((owner == owner[:, None]).astype(np.float32), estates)
    return Model(
        conflict=rules.conflict[np.ix_(members, members)],
        base=np.diag(shortfall),
        factors=factors,
        rows=rows[:, members],
        limits=limits,
        scale=max(scale, 1e-9),
        weight=weight,
        crowding=crowding,
        members=members,
        cliques=likely_cliques(tables)[:, members] if uneven else None,
    )


def _importance(factors: Factors) -> tuple[float, np.ndarray]:
    """The sum of the losses to each factor's heaviest source, and about the size of each price."""
    targets = factors.first[:-1]
    weight = 3 * factors.size
    weight[targets] /= 12
    return float(factors.size[targets].sum()), weight


def _head_size(tables: Tables) -> int:
    """On a grid much finer than the spacing, a head's sources would all conflict with each other.

    A large one is slow to tune where few candidates are taken, but the remainder needs it.
    """
    points, cliques = len(np.unique(tables.candidates.point)), tables.clique_of.max() + 1
    if not nearly_concave(tables.wakes):
        return MAX_HEAD
    dense = points <= max(200, 6 * tables.rules.count_max)
    return 0 if points >= 3 * cliques else MAX_HEAD if dense else 4
