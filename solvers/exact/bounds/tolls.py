"""Tolls: multipliers that turn the budget, the zones, the noise limits and spacing into charges.

A feasible layout keeps each row ``row @ x <= limit``. So for any tolls from 0 up, its score is at
most the tolls on the limits plus its candidates' gains less the tolls on their entries. A linear
programme without wakes proposes the tolls, and is not trusted for anything else.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.models.tables.build import Tables
from wflo.models.tables.cliques import grow_clique
from wflo.models.tables.rules import Rules

_ROUNDS, _SEEDS = 40, 400
_MOST_TOLL = 1e3
"""In units of the greatest gain. It keeps the programme solvable where the rules are not."""


class Tolls(NamedTuple):
    """A `price` for each of the `side_rows`, and one for each of some `cliques` of conflicts."""

    price: Floats
    cliques: Bools
    clique_price: Floats


_KNOWN: WeakKeyDictionary[Tables, dict[int | None, Tolls]] = WeakKeyDictionary()
_LIKELY: WeakKeyDictionary[Tables, Bools] = WeakKeyDictionary()


def side_rows(rules: Rules) -> tuple[Floats, Floats]:
    """The rules that can bind, as ``rows @ x <= limits``. Owners' fees are left out."""
    rows, limits = _all_rows(rules)
    binding = _binding(rules)
    return rows[binding], limits[binding]


def usable(rules: Rules) -> Bools:
    """The candidates that are not forced, fit beside the forced ones, and break no row alone."""
    rows, limits = side_rows(rules)
    least = np.maximum(rows, 0) + np.minimum(rows, 0).sum(axis=1)[:, None]
    fitting = (least <= limits[:, None]).all(axis=0) & ~rules.conflict[rules.forced].any(axis=0)
    return fitting & ~rules.forced


def is_uneven(tables: Tables) -> bool:
    """Whether some candidates are better than others, or a rule makes some dearer."""
    gain = tables.wakes.gain[~tables.rules.forced]
    return len(gain) > 0 and bool(
        _binding(tables.rules).any() or np.ptp(gain) > 1e-9 * abs(gain.max())
    )


def tolls_of(tables: Tables, count: int | None = None) -> Tolls:
    """Good tolls for a count, or for the best of them all."""
    known = _KNOWN.setdefault(tables, {})
    count = None if tables.rules.count_min == tables.rules.count_max else count
    if count not in known:
        known[count] = _tuned(tables, count)
    return known[count]


def likely_cliques(tables: Tables) -> Bools:
    """Cliques that may bind: those with a toll, and one about each of the best candidates."""
    if tables not in _LIKELY:
        tolls, conflict = tolls_of(tables), tables.rules.conflict
        worth = tables.wakes.gain - tolls.price @ side_rows(tables.rules)[0]
        net = worth - tolls.clique_price @ tolls.cliques
        order = np.lexsort((-worth, -net.round(6)))
        found = np.vstack([tolls.cliques, _grown(conflict, order[:_SEEDS], order)])
        _LIKELY[tables] = np.unique(found[found.sum(axis=1) > 1], axis=0)
    return _LIKELY[tables]


def tolled_bounds(tables: Tables, tolls: Tolls, gain: Floats, count: int) -> Floats:
    """By candidate, the most `gain` of a feasible layout of `count` that holds it."""
    rules = tables.rules
    rows, limits = side_rows(rules)
    net = gain - tolls.price @ rows - tolls.clique_price @ tolls.cliques
    free, wanted = usable(rules), count - int(rules.forced.sum())
    best = np.sort(net[free])[::-1][:wanted]
    if not 0 <= wanted <= free.sum():
        return np.full(len(net), -np.inf)
    paid = tolls.price * limits
    total = paid.sum() + tolls.clique_price.sum() + net[rules.forced].sum() + best.sum()
    sizes = np.abs(gain) + tolls.price @ np.abs(rows) + tolls.clique_price @ tolls.cliques
    total += 1e-12 * (sizes.sum() + np.abs(paid).sum() + tolls.clique_price.sum())
    given = np.where(free, total + np.minimum(net - best[-1], 0), -np.inf) if wanted else -np.inf
    return np.where(rules.forced, total, given)


def tolled_rules(tables: Tables, tolls: Tolls) -> list[str]:
    """The names of the rules that have a toll."""
    names = [f"budget {tables.problem.constraints.budget or 0:g}", *tables.row_names * 2]
    tolled = [names[row] for row in np.flatnonzero(_binding(tables.rules))[tolls.price > 0]]
    spacing = [str(tables.problem.constraints.spacing)] * bool(tolls.clique_price.any())
    return list(dict.fromkeys(tolled + spacing))


def _all_rows(rules: Rules) -> tuple[Floats, Floats]:
    limits = np.concatenate([[rules.budget], rules.row_max + 1e-9, 1e-9 - rules.row_min])
    return np.vstack([rules.cost, rules.rows, -rules.rows]), limits


def _binding(rules: Rules) -> Bools:
    rows, limits = _all_rows(rules)
    return np.maximum(rows, 0).sum(axis=1) > limits


def _tuned(tables: Tables, count: int | None) -> Tolls:
    """Solve the programme, add the cliques that its solution overfills, and repeat."""
    from scipy import sparse
    from scipy.optimize import linprog

    rules, gain = tables.rules, tables.wakes.gain
    rows, limits = side_rows(rules)
    found = Tolls(np.zeros(len(rows)), np.zeros((0, len(gain)), bool), np.zeros(0))
    if not is_uneven(tables):
        return found
    low, high = (rules.count_min, rules.count_max) if count is None else (count, count)
    unit, top = np.maximum(np.abs(limits), 1), max(float(np.abs(gain).max()), 1e-9)
    bounds = np.column_stack([rules.forced, rules.forced | usable(rules)])
    some, ones = np.flatnonzero(np.bincount(tables.clique_of) > 1), np.ones(len(gain))
    cliques, sides = tables.clique_of == some[:, None], len(rows)
    for _ in range(_ROUNDS):
        matrix = sparse.vstack(
            [sparse.csr_array(m) for m in (rows / unit[:, None], [-ones, ones], cliques)]
        )
        solution = linprog(
            np.append(-gain / top, np.full(sides + 1, _MOST_TOLL)),
            sparse.hstack([matrix, -sparse.eye_array(matrix.shape[0], sides + 1)]),
            np.concatenate([limits / unit, [-low, high], np.ones(len(cliques))]),
            bounds=np.vstack([bounds, np.tile([0, np.inf], (sides + 1, 1))]),
        )
        if not solution.success:
            break
        price = np.maximum(-solution.ineqlin.marginals, 0) * top
        tolled = price[sides + 2 :] > 0
        found = Tolls(price[:sides] / unit, cliques[tolled], price[sides + 2 :][tolled])
        x = solution.x[: len(gain)]
        order = np.lexsort((found.price @ rows - gain, -x))
        more = _grown(rules.conflict, np.flatnonzero(x > 1e-6), order)
        more = np.unique(more[more @ x > 1.001], axis=0)
        if not len(more):
            break
        cliques = np.vstack([cliques, more])
    return found


def _grown(conflict: Bools, seeds: Ints, order: Ints) -> Bools:
    """A maximal clique about each seed, which takes the other candidates in `order`."""
    cliques = np.zeros((len(seeds), len(order)), bool)
    for clique, seed in zip(cliques, seeds.tolist(), strict=True):
        clique[grow_clique(conflict, seed, order[conflict[seed, order]])] = True
    return cliques
