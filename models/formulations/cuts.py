"""Rows that bound each candidate's loss from below, for every feasible layout."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from wflo.models.checks import Floats, Ints
from wflo.models.flow import Flow
from wflo.models.formulations.coefficients import (
    chain_coefficients,
    relief_coefficients,
    sum_over_wakes,
)
from wflo.models.formulations.program import Rows, rows_of
from wflo.models.tables.build import Tables
from wflo.models.tables.rules import Rules
from wflo.models.tables.weights import UNLISTED_DEFICIT
from wflo.models.wakes.superposition import deficit_of, weight_of

_NEGLIGIBLE = 1e-7
"""The share of a turbine's power below which a coefficient would only upset the solvers."""


class Losses(NamedTuple):
    """The loss of each turbine of a layout, by the plain evaluator.

    `most_power`, by turbine and flow class, also covers the layouts that differ from it only in
    wakes too faint for the tables.
    """

    true: Floats
    most_power: Floats


def losses_of(tables: Tables, chosen: Ints) -> Losses:
    """A faint wake can cross a cut-in speed, so `most_power` takes the best nearby speed."""
    problem, candidates = tables.problem, tables.candidates
    turbines = [candidates.kinds[kind] for kind in candidates.kind[chosen]]
    flow = Flow(
        problem.wind, problem.wake, turbines, candidates.x_m[chosen], candidates.y_m[chosen]
    )
    speed = flow.waked_ms()
    squares = problem.wake.squares
    unlisted = deficit_of(tables.rules.count_max * weight_of(UNLISTED_DEFICIT, squares), squares)
    doubt = flow.free_ms * unlisted
    power = flow.power_kw(speed)
    nearby = (np.clip(speed + sign * doubt, 0, flow.free_ms) for sign in (-1, 1))
    most = np.maximum.reduce([power, *map(flow.power_kw, nearby)])
    top, probability = _top(tables, chosen), flow.probability()
    by_class = np.zeros((len(tables.classes.ct), len(chosen)))
    np.add.at(by_class, tables.classes.class_of, probability * most)
    return Losses(np.maximum(top - (probability * power).sum(axis=0), 0), by_class.T)


def chain_cuts(tables: Tables, targets: Ints, priority: Floats, most: int) -> Rows:
    """The cuts of `chain_coefficients`, with the `most` greatest terms of each.

    They use the concave minorant of the loss, and are tight where the loss is concave itself.
    """
    shares = chain_coefficients(tables, targets, priority)
    if most < shares.shape[1]:
        rank = np.argsort(-shares * np.where(priority > 0, 1e9, 1), axis=1)
        np.put_along_axis(shares, rank[:, most:], 0, axis=1)
    return share_rows(
        "chain", tables.rules, tables.clique_of, targets, tidy(tables, targets, shares)
    )


def tidy(tables: Tables, targets: Ints, shares: Floats) -> Floats:
    """Shares of the targets' losses without the negligible ones, which only weakens a cut."""
    return np.where(shares > _NEGLIGIBLE * _top(tables, targets)[:, None], shares, 0)


def share_rows(name: str, rules: Rules, clique_of: Ints, targets: Ints, shares: Floats) -> Rows:
    """``loss[j] >= sum(share[i] * x[i]) - M * (1 - x[j])``, for shares that are not negative.

    No layout's shares exceed `M`, the sum of the `count_max` greatest from distinct cliques, so
    the row asks nothing of a target that is not chosen.
    """
    greatest = np.zeros((len(targets), int(clique_of.max(initial=0)) + 1))
    row, source = np.nonzero(shares)
    np.maximum.at(greatest, (row, clique_of[source]), shares[row, source])
    limit = np.sort(greatest, axis=1)[:, ::-1][:, : rules.count_max].sum(axis=1)
    return _loss_rows(name, rules, targets, shares, limit, -limit)


def relief_cuts(tables: Tables, chosen: Ints) -> Rows:
    """``loss[j] >= loss * x[j] - sum(relief[i] * (1 - x[i]))`` over a layout's turbines.

    They hold for any curve: `Response.loss` never falls when turbines are added, and falls by at
    most their `relief_coefficients` when some are removed.
    """
    loss, relief = _reliefs(tables, chosen)
    return _loss_rows("relief", tables.rules, chosen, relief, loss.sum(axis=1), -relief.sum(axis=1))


def exact_cuts(tables: Tables, chosen: Ints, losses: Losses) -> Rows:
    """Relief cuts raised to the plain evaluator's loss, for as long as no wake on `j` changes.

    A turbine's loss in a class depends only on which of the candidates that wake it there are
    chosen. Each one that enters or leaves takes back the rise of all its classes, which leaves no
    more of them than the relief cut does. That holds only for `Tables.exact`: otherwise a wake on a
    source can change its thrust, or the tables may leave out wakes that count.
    """
    assert tables.exact
    wakes, (by_class, relief) = tables.wakes, _reliefs(tables, chosen)
    loss = by_class.sum(axis=1)
    rise = np.maximum(_top(tables, chosen) - losses.most_power.sum(axis=1) - loss, 0)
    # The tables keep only the sum of the classes' tops. Each is at least `tops`, and the whole of
    # what these leave unexplained is charged to every source.
    tops = (wakes.response.power + wakes.response.loss).max(axis=2)[wakes.kind[chosen]]
    unexplained = np.maximum(_top(tables, chosen) - tops.sum(axis=1), 0)
    rises = np.maximum(tops - losses.most_power - by_class, 0)
    change = [
        np.minimum(sum_over_wakes(wakes.weights, j, rises[k], unexplained[k]), rise[k])
        for k, j in enumerate(chosen)
    ]
    taken_back = _raised(tables, chosen, np.array(change))
    shares = relief - taken_back
    shares[:, chosen] += 2 * taken_back[:, chosen]
    constant = -shares[:, chosen].sum(axis=1)
    return _loss_rows("exact", tables.rules, chosen, shares, loss + rise, constant)


def _reliefs(tables: Tables, chosen: Ints) -> tuple[Floats, Floats]:
    relief = np.zeros((len(chosen), len(tables.candidates)))
    loss = [relief_coefficients(tables.wakes, j, chosen, relief[k]) for k, j in enumerate(chosen)]
    return np.array(loss), _raised(tables, chosen, relief)


def _raised(tables: Tables, targets: Ints, relief: Floats) -> Floats:
    """Reliefs with the negligible ones rounded up, which only weakens a cut."""
    return np.where(relief > 0, np.maximum(relief, _NEGLIGIBLE * _top(tables, targets)[:, None]), 0)


def _loss_rows(
    name: str, rules: Rules, targets: Ints, shares: Floats, own: Floats, constant: Floats
) -> Rows:
    """``loss[j] >= shares @ x + own * x[j] + constant``, leaving out rows that say nothing."""
    rows, size = np.arange(len(targets)), len(rules.forced)
    on_x = -shares
    on_x[rows, targets] -= own
    owners = len(rules.owner_fee)
    on_loss = csr_array((np.ones(len(rows)), (rows, owners + targets)), (len(rows), owners + size))
    matrix = hstack([csr_array(on_x), on_loss], format="csr")
    return rows_of(name, matrix, constant, np.inf).take(np.flatnonzero(own > 0))


def _top(tables: Tables, targets: Ints) -> Floats:
    return tables.wakes.response.top[tables.wakes.kind[targets]]
