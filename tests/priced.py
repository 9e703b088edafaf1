"""Tiny problems with prices, and their optima over all layouts and all networks."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np

import wflo
from tests.cases import awkward_case, enumerated
from wflo.models.economics.accounts import Accounts
from wflo.models.economics.depth import Depth
from wflo.models.economics.prices import Cables, Economics, Foundation


def random_cables(rng, reach_m=500.0):
    """One or two substations, and prices that need not rise with the load."""
    stations, types = rng.integers(1, 3), rng.integers(1, 4)
    x, y = rng.uniform(-0.4, 1.2, (2, stations)) * reach_m
    loads = rng.choice([1, 2, 3, 4, 6], types, replace=False)
    return Cables(x, y, loads, rng.uniform(0.001, 0.004, types) * loads**0.7)


@cache
def priced_case(seed, cables=True):
    """An `awkward_case` of at most four new turbines under ``lcoe`` or, if odd, ``npv``."""
    rng, problem = np.random.default_rng([2, seed]), awkward_case(seed)
    x, y = (v.ravel() for v in np.meshgrid(*[np.linspace(-50, 450, 4)] * 2))
    rated = all(turbine.curve.rated_kw for turbine in problem.turbines)
    prices = Economics(
        discount_rate=rng.choice([0, 0.07]),
        years=20,
        upkeep_per_kw_year=5e-5 * rated,
        price_per_mwh=rng.uniform(1e-4, 4e-4),
        fixed_cost=rng.choice([0, 8]),
        other_losses=rng.choice([0, 0.1]),
        foundation=Foundation([10, 20, 30, 38], rng.uniform(0, 3, 4)),
        cables=random_cables(rng) if cables else None,
    )
    site = replace(problem.site, depth=Depth(x, y, rng.uniform(10, 40, 16)))
    low, high = problem.constraints.count_range
    rules = replace(problem.constraints, count=(min(low, 3), min(high, 4)), forced=None)
    kind = wflo.Objective(["lcoe", "npv"][seed % 2])
    return replace(problem, site=site, constraints=rules, economics=prices, objective=kind)


@cache
def _trees(count):
    """Every way to give each turbine a next one, or -1 for a substation, with each cable's load."""
    found = []
    for parent in itertools.product(range(-1, count), repeat=count):
        load, at = np.zeros(count, dtype=int), list(range(count))
        for _ in range(count):
            np.add.at(load, at, 1)
            if not (at := [parent[i] for i in at if parent[i] >= 0]):
                found.append((parent, load))
                break
    return tuple(np.array(part) for part in zip(*found, strict=True))


def cheapest_network(cables, x, y):
    """The least cost over all trees, whether or not their cables cross."""
    parent, load = _trees(len(x))
    stations = np.hypot(x[:, None] - cables.x_m, y[:, None] - cables.y_m).min(axis=1)
    length = np.where(parent < 0, stations, np.hypot(x - x[parent], y - y[parent]))
    types = list(zip(cables.turbines, cables.cost_per_m, strict=True))
    price = [min((c for most, c in types if most >= n), default=np.inf) for n in range(len(x) + 1)]
    return (length * np.array(price)[load]).sum(axis=1).min()


def ideal_objective(problem, layout, power_kw):
    """A layout's objective with the cheapest of all networks."""
    prices = problem.economics
    figures = Accounts(_without_cables(problem), layout, power_kw).figures
    cables = cheapest_network(prices.cables, layout.x_m, layout.y_m) if prices.cables else 0
    if problem.objective.kind == "npv":
        return figures["npv"] - cables
    if not power_kw:
        return np.inf
    return figures["lcoe_per_mwh"] + prices.annuity * cables / figures["energy_mwh"]


@cache
def _without_cables(problem):
    return replace(problem, economics=replace(problem.economics, cables=None))


@cache
def ideal_optimum(problem):
    """The best objective over all layouts and all networks, or None if there is no layout."""
    best = max if problem.objective.sense == "max" else min
    found = enumerated(_without_cables(problem)).values()
    return best((ideal_objective(problem, one.layout, one.power_kw) for one in found), default=None)
