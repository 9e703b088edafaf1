"""The semidefinite bound, from its multipliers. No eigenvalue is computed or trusted."""

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.verify.archive import Archive, Refuted
from wflo.verify.choices import ROUNDING
from wflo.verify.factors import PricedFactors
from wflo.verify.losses import OwnLosses
from wflo.verify.nodes import Subproblem


class SemidefiniteCheck:
    """Bounds nodes by the reasons of one model."""

    def __init__(self, losses: OwnLosses, archive: Archive, name: str) -> None:
        self._losses, self._archive = losses, archive
        self._factors = PricedFactors(losses, archive, name)

    def bounds(self, name: str, node: Subproblem) -> Floats:
        """For each member of the node's one group, the most that a layout with it scores.

        The *cost* is minus the score. It only falls by adding a row's excess, which is at most 0,
        times a dual that is at least 0. On at most `k` estates, `n` turbines make at least as many
        ordered pairs on one estate as an even spread does: that is one more such row.
        """
        archive, choices, count = self._archive, self._losses.choices, node.count_all
        matrix, constant = self._factors.quadratic(archive, name)
        duals = archive.floats(f"{name}.duals", len(choices.rows), low=0)
        limits = choices.limits(node.owners)
        matrix += np.diag(duals @ choices.rows - self._losses.gain)
        constant -= duals @ limits + ROUNDING * duals @ (np.abs(choices.rows).sum(1) + abs(limits))
        if crowding := float(archive.floats(f"{name}.crowding", low=0)):
            estates = max(choices.max_owners + int((choices.owner < 0).any()), 1)
            each, more = divmod(count, estates)
            matrix -= crowding * (choices.owner == choices.owner[:, None])
            constant += crowding * (estates * each**2 + more * (2 * each + 1))
        (free, wanted), conflict = node.groups[0], choices.conflict
        return -least_costs(archive, name, matrix, constant, conflict, node.placed, free, wanted)


def least_costs(
    archive: Archive,
    name: str,
    matrix: Floats,
    constant: float,
    conflict: Bools,
    placed: Ints,
    free: Ints,
    wanted: int,
) -> Floats:
    """For each of `free`, a value below ``x' matrix x + constant`` where `x` holds it.

    With ``v = (1, x)``, subtract ``|L'v|^2``, which is at least 0, and a multiple ``2 a.v`` of
    ``sum(x) - count``, which is 0. Then each chosen candidate pays its own entry, its pairs with
    the placed ones, and at least its ``wanted - 1`` least pairs with free ones that fit with it.
    """
    index = np.append(0, 1 + archive.ints(f"{name}.free", 0, len(matrix), None))
    given = archive.floats(f"{name}.lower", len(index), None)
    if max(given.shape) > len(matrix) + 1:
        raise Refuted("a multiplier of the cone is larger than its matrix")
    lower, affine = np.zeros((len(matrix) + 1, given.shape[1])), np.zeros(len(matrix) + 1)
    lower[index], affine[index] = given, archive.floats(f"{name}.affine", len(index))
    null = np.append(-(len(placed) + wanted), np.ones(len(matrix)))
    cone = lower @ lower.T + np.outer(affine, null) + np.outer(null, affine)
    terms = (np.abs(lower).sum(axis=0) ** 2).sum() + 2 * np.abs(affine).sum() * np.abs(null).sum()
    constant -= cone[0, 0] + ROUNDING * (terms + np.abs(matrix).sum() + abs(constant))
    matrix = (matrix + matrix.T) / 2 - cone[1:, 1:] - np.diag(2 * cone[0, 1:])
    constant += matrix[np.ix_(placed, placed)].sum()
    totals = matrix[free, free] + 2 * matrix[np.ix_(placed, free)].sum(axis=0)
    pairs = np.where(conflict[np.ix_(free, free)], np.inf, matrix[np.ix_(free, free)])
    np.fill_diagonal(pairs, np.inf)
    totals += np.sort(pairs, axis=1)[:, : wanted - 1].sum(axis=1)
    cheapest = np.sort(totals)[:wanted]
    return constant + cheapest[:-1].sum() + np.maximum(totals, cheapest[-1])
