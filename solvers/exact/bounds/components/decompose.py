"""Decomposition: bounds and layouts for sites that fall into small, nearly independent parts.

Losses never fall as weights are added, so leaving out the wakes between parts can only raise a
layout's score. What remains is solved exactly: every subset of every part is listed, and dynamic
programming picks one per part, for every count and every set of owners. If no wake and no rule
crosses the parts, as with one wind direction along a grid, that is the optimum itself.
"""

import math

import numpy as np

from wflo.models.checks import Floats
from wflo.solvers.exact.bounds.components.dual import Dual, Land, lands_of
from wflo.solvers.exact.bounds.components.parts import splits_of
from wflo.solvers.exact.bounds.components.patterns import patterns_of
from wflo.solvers.exact.bounds.components.search import Search
from wflo.solvers.runtime.run import Run, Stop


def decompose(run: Run, stop: Stop) -> None:
    """Tighten the run's ceilings and offer it layouts, until `stop` or until progress ends.

    Returns at once unless the site falls into parts.
    """
    tables = run.tables
    splits = [] if stop() or run.infeasible else splits_of(tables)
    listed = [patterns for split in splits if (patterns := patterns_of(tables, split, stop))]
    if not listed or len(listed) < len(splits):
        return
    run.phase = "decomposing"
    dual, rules = Dual(tables, listed), tables.rules
    lands, bounds = lands_of(rules), []
    record = run.witness and run.witness.decomposed(splits, lands)
    anywhere = _bounds(run, dual, Land(np.ones(len(rules.cost), bool), rules.budget))
    for count in run.open_counts():
        run.tighten(count, float(anywhere[count]))
    for land in lands:
        if stop():
            return
        bounds.append(_bounds(run, dual, land))
    Search(run, dual, lands, np.reshape(bounds, (len(lands), len(anywhere))), record).work(stop)


def _bounds(run: Run, dual: Dual, land: Land) -> Floats:
    """A land's bound per count without prices. No count costs less than its cheapest candidates."""
    rules = run.tables.rules
    bound = dual.answer(land, np.zeros(dual.size), rules.count_max).bound
    if math.isfinite(land.budget):
        cheapest = np.cumsum([0, *np.sort(rules.cost[land.allowed])])
        bound[np.searchsorted(cheapest, land.budget, "right") :] = -np.inf
    return bound
