"""What the semidefinite relaxation is taken of."""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import Bools, Floats
from wflo.models.tables.build import Tables
from wflo.solvers.exact.bounds.polynomial import nearly_concave
from wflo.solvers.exact.bounds.sdp.factors import MAX_HEAD, Factors, build_factors

MAX_CANDIDATES = 1300
_MAX_FEATURES = 2e7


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

    `base` is symmetric, and no two members of a set `conflict`. `scale` is the size of a typical
    pair's cost, and `weight` that of each factor; they only set the ADMM's penalties.
    """

    conflict: Bools
    base: Floats
    factors: Factors | None
    rows: Floats
    limits: Floats
    scale: float
    weight: np.ndarray
    crowding: Crowding | None = None


def suits(tables: Tables) -> bool:
    """Whether the problem is small enough for this bound."""
    size = len(tables.candidates)
    features = len(tables.wakes.weights.flow) + 20 * size * len(tables.classes.ct)
    return size <= MAX_CANDIDATES and features <= _MAX_FEATURES


def model_of(tables: Tables) -> Model:
    """The amount by which a layout scores less than its count times the greatest gain.

    Owners' fees are relaxed, and a limit on their number to the crowding that it causes. Land
    that needs no consent counts as one more estate.
    """
    rules, gain = tables.rules, tables.wakes.gain
    factors = build_factors(tables, _head_size(tables))
    weight = _importance(factors)
    rows = np.vstack([rules.cost, rules.rows, -rules.rows])
    limits = np.concatenate([[rules.budget], rules.row_max + 1e-9, 1e-9 - rules.row_min])
    binding = np.maximum(rows, 0).sum(axis=1) > limits
    scale = (float(weight.sum()) + 0.1 * float((gain.max() - gain).sum())) / len(gain) ** 2
    crowding, estates = None, rules.max_owners + int((rules.owner < 0).any())
    if rules.max_owners < len(rules.owner_fee) and estates > 0:
        crowding = Crowding((rules.owner == rules.owner[:, None]).astype(np.float32), estates)
    return Model(
        conflict=rules.conflict,
        base=np.diag(gain.max() - gain),
        factors=factors,
        rows=rows[binding],
        limits=limits[binding],
        scale=max(scale, 1e-9),
        weight=weight.astype(np.float32),
        crowding=crowding,
    )


def _importance(factors: Factors) -> np.ndarray:
    """About the loss of each factor's heaviest source, with the heavier factors stressed."""
    if not len(factors.head):
        return np.zeros(0)
    deficit = np.sqrt(np.maximum.reduceat(factors.weight, factors.first[:-1]))
    return factors.slope * deficit * np.maximum(deficit / deficit.mean(), 0.05)


def _head_size(tables: Tables) -> int:
    """A larger head gives a better bound in the end, but takes more steps than a large site gets.

    On a grid much finer than the spacing, a head's sources would all conflict with each other.
    """
    points, cliques = len(np.unique(tables.candidates.point)), tables.clique_of.max() + 1
    if not nearly_concave(tables.wakes):
        return MAX_HEAD
    return 0 if points >= 3 * cliques else MAX_HEAD if points <= 200 else 4
