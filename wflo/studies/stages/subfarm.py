"""Choosing a sub-farm of a given farm, stated as an ordinary problem."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Bools, Floats
from wflo.models.constraints import BUDGET_TOLERANCE, Constraints
from wflo.models.errors import InputError
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.site import Site
from wflo.models.tables.limits import MAX_TYPES
from wflo.models.turbine import Turbine

_MAX_PAIRS = 6000
"""Pairs of position and size. Matching the forbidden ones takes memory by their square."""


class Limit(NamedTuple):
    """What may stand at the end of a stage: exactly `size` turbines, or what `budget` pays for."""

    size: int | None = None
    budget: float | None = None


class FarmCosts(NamedTuple):
    """What the turbines of a farm cost.

    `each` is site plus turbine cost. `hosts[i, o]` says that turbine `i` makes `fee[o]` due.
    `agreed` is the fees of the owners who are paid whatever is built.
    """

    each: Floats
    hosts: Bools
    fee: Floats
    agreed: float

    def of(self, members: Bools) -> Floats:
        """The cost of each sub-farm (rows), as a budget counts it."""
        return members @ self.each + (members @ self.hosts) @ self.fee + self.agreed

    def within(self, members: Bools, budget: float) -> Bools:
        """Whether the budget pays for each sub-farm (rows)."""
        return self.of(members) <= budget * (1 + BUDGET_TOLERANCE)


def costs_of(problem: Problem, farm: Layout) -> FarmCosts:
    """The costs of a farm's turbines and of their land."""
    land, owner = _land_under(problem, farm)
    terms = problem.site.owners if problem.site else ()
    due = [one for one in terms if one.status != "agreed"]
    hosts = np.array([[name == one.name for one in due] for name in owner], dtype=bool)
    return FarmCosts(
        each=land + [turbine.cost for turbine in problem.turbines_of(farm)],
        hosts=hosts.reshape(len(farm), len(due)),
        fee=np.array([one.fee for one in due], dtype=float),
        agreed=sum(one.fee for one in terms if one.status == "agreed"),
    )


def subfarm_problem(problem: Problem, farm: Layout, limit: Limit) -> tuple[Problem, Layout]:
    """The problem whose layouts are the sub-farms within `limit`, and the farm in its terms.

    Each size of each type becomes a type of its own, and is forbidden wherever the farm has
    another. Spacing, noise and other upper limits hold for every part of a farm that keeps them,
    and lower limits bind only the full farm, so the case's other rules are left out. Identifiers
    are the turbines' indices.
    """
    types, names = _one_type_per_size(problem, farm)
    if len(types) > MAX_TYPES or len(types) * len(farm) > _MAX_PAIRS:
        raise InputError(f"{len(farm)} turbines of {len(types)} sizes are too many for the solver")
    if problem.wind.map and not problem.wind.map.covers(farm.x_m, farm.y_m).all():
        raise InputError("some turbines stand off the wind map")
    land, owner = _land_under(problem, farm)
    terms = problem.site.owners if problem.site else ()
    # A site cannot list an owner without land, so the fees that are due anyway come off the budget.
    budget = limit.budget
    if budget is not None:
        budget = max(budget * (1 + BUDGET_TOLERANCE) - costs_of(problem, farm).agreed, 0)
        budget /= 1 + BUDGET_TOLERANCE
    due = [replace(o, status="open") for o in terms if o.status != "agreed" and o.name in owner]
    ids = tuple(map(str, range(len(farm))))
    built, neighbours = (_typed(problem, group) for group in (problem.built, problem.neighbours))
    site = Site(farm.x_m, farm.y_m, land, tuple(owner), ids, None, tuple(due), built, neighbours)
    point, kind = np.nonzero(np.array(names)[:, None] != np.array([t.name for t in types]))
    others = Layout(farm.x_m[point], farm.y_m[point], tuple(types[k].name for k in kind))
    rules = Constraints(limit.size, budget=budget, forbidden=others if len(others) else None)
    sub = replace(
        problem,
        turbines=types,
        other_turbines=problem.types,
        site=site,
        constraints=rules,
        notes=(),
        warnings=(),
        economics=None,
    )
    return sub, Layout(farm.x_m, farm.y_m, names, ids)


def _land_under(problem: Problem, farm: Layout) -> tuple[Floats, list[str]]:
    if problem.site is None:
        return np.zeros(len(farm)), [""] * len(farm)
    return problem.site.land_under(farm)


def _one_type_per_size(
    problem: Problem, farm: Layout
) -> tuple[tuple[Turbine, ...], tuple[str, ...]]:
    """The types, and each turbine's. Their names are longer than any of the case's, so new."""
    width = max(len(turbine.name) for turbine in problem.types) + 1
    types: dict[tuple[str, float, float], Turbine] = {}
    names = []
    for turbine in problem.turbines_of(farm):
        key = (turbine.name, turbine.hub_height_m, turbine.diameter_m)
        if key not in types:
            types[key] = replace(turbine, name=f"{len(types):0{width}}", sizing=None)
        names.append(types[key].name)
    return tuple(types.values()), tuple(names)


def _typed(problem: Problem, group: Layout) -> Layout | None:
    names = tuple(turbine.name for turbine in problem.turbines_of(group))
    return replace(group, type=names) if names else None
