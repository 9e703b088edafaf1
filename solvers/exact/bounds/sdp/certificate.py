"""Turning any multipliers into a valid bound, in double precision."""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats
from wflo.solvers.exact.bounds.sdp.admm import Admm, Choice, null_vector, on_face
from wflo.solvers.exact.bounds.sdp.mixtures import new_scratch
from wflo.solvers.exact.bounds.sdp.prices import balance_prices, priced_minorant
from wflo.solvers.exact.bounds.sdp.sides import reduced_rows


class Certificate(NamedTuple):
    """A layout of the choice costs at least `constant` plus the `totals` of its free candidates.

    So it costs at least `least`; with each free candidate, at least `given`. The other
    fields are the multipliers that show it.
    """

    least: float
    given: Floats
    constant: float
    totals: Floats
    choice: Choice
    t: float
    cone: Floats
    price: np.ndarray
    duals: Floats
    crowding: float


def certify(admm: Admm) -> Certificate:
    """A bound that holds whether or not the method has converged.

    The prices give a quadratic ``x'Cx + c`` below the cost. The cone's multiplier `Z`, less its
    negative part on the face, has ``v'Zv >= 0`` for every layout, and the rows' multipliers are not
    negative, so subtracting these terms leaves a lower quadratic still. That one is bounded row by
    row: a chosen candidate pays its diagonal and at least its `s - 1` least entries among those
    that do not conflict with it, and a layout pays at least the `s` least such totals.
    """
    model, it, (placed, free, wanted) = admm.model, admm.iterate, admm.choice
    costs, constant = model.base.copy(), 0.0
    price, duals = it.mean_price.copy(), np.maximum(it.mean_duals[model.helping_rows :], 0)
    crowding = max(float(it.mean_crowding[0]), 0.0)
    if model.factors:
        balance_prices(model.factors, price, new_scratch())
        constant = priced_minorant(model.factors, price, costs.ravel(), new_scratch())
    if model.crowding:
        costs -= crowding * model.crowding.together.astype(float)
        constant += crowding * model.crowding.least_pairs(len(placed) + wanted)
    costs = (costs + costs.T) / 2
    cone, slack = _dual_cone(admm)
    rows, limits = reduced_rows(model, admm.choice)
    constant += costs[np.ix_(placed, placed)].sum() - admm.t**2 * cone[0, 0] - duals @ limits
    pairs = costs[np.ix_(free, free)] - cone[1:, 1:]
    totals = pairs.diagonal() + 2 * costs[np.ix_(placed, free)].sum(axis=0)
    totals += duals @ rows - 2 * admm.t * cone[0, 1:]
    slack += 1e-12 * (abs(constant) + np.abs(totals).sum() + np.abs(pairs).sum())
    multipliers = admm.choice, admm.t, cone, price, duals, crowding
    if not np.isfinite(slack):
        nothing = np.zeros(len(free))
        return Certificate(-np.inf, nothing - np.inf, -np.inf, nothing, *multipliers)
    pairs[model.conflict[np.ix_(free, free)]] = np.inf
    np.fill_diagonal(pairs, np.inf)
    totals += np.partition(pairs, wanted - 1, axis=1)[:, : wanted - 1].sum(axis=1)
    cheapest = np.sort(totals)[:wanted]
    others = constant - slack + cheapest[:-1].sum()
    given = others + np.maximum(totals, cheapest[-1])
    return Certificate(
        float(others + cheapest[-1]), given, float(constant - slack), totals, *multipliers
    )


def _dual_cone(admm: Admm) -> tuple[Floats, float]:
    """The multiplier made semidefinite on the face, and how far `v'Zv` may round below 0."""
    index = np.concatenate([[0], admm.choice.free + 1])
    cone = np.nan_to_num(admm.iterate.mean_cone[np.ix_(index, index)]).astype(float)
    cone, cliques = (cone + cone.T) / 2, admm.model.cliques
    if cliques is not None:  # A clique's slack is 0 or 1, and so is its own square.
        room = 1 - cliques[:, admm.choice.placed].sum(axis=1)
        slacks = np.column_stack([-room / admm.t, cliques[:, admm.choice.free]])
        cone += slacks.T * np.nan_to_num(admm.iterate.mean_duals[: len(cliques)]) @ slacks
    values, vectors = np.linalg.eigh(on_face(cone, null_vector(admm.choice, admm.t)))
    below = vectors[:, values < 0] * np.sqrt(-values[values < 0])
    error = 1e-14 * len(index) * np.linalg.norm(cone) * (admm.t**2 + admm.choice.wanted)
    return cone + below @ below.T, float(error)
