"""The constraints, stated once over the candidates for every solver and formulation."""

from typing import NamedTuple

import numpy as np

from wflo.models.area import covers
from wflo.models.checks import Bools, Floats, Ints
from wflo.models.errors import InputError
from wflo.models.jit import kernel
from wflo.models.layout import EMPTY
from wflo.models.problem import Problem
from wflo.models.rules.spacing import Spacing
from wflo.models.tables.candidates import Candidates


class Rules(NamedTuple):
    """A set of candidates is feasible when all of these hold.

    Its size, turbines that already stand included, is from `count_min` to `count_max`. It holds
    every `forced` candidate and no two that `conflict`. Its `cost`, plus the `owner_fee` of each
    owner used, is at most `budget` (infinite if there is none). It uses at most `max_owners`
    owners; `owner` is -1 for land that needs no consent. For each of `rows`, the sum over the set
    lies from `row_min` to `row_max`. Owners who have agreed are already taken out of `budget` and
    `max_owners`.
    """

    count_min: int
    count_max: int
    forced: Bools
    conflict: Bools
    cost: Floats
    budget: float
    owner: Ints
    owner_fee: Floats
    max_owners: int
    rows: Floats
    row_min: Floats
    row_max: Floats


def rules_of(problem: Problem, candidates: Candidates) -> Rules:
    """Translate a problem's constraints."""
    site, given = problem.require_site(), problem.constraints
    new = candidates.point >= 0
    cost = np.array([kind.cost for kind in candidates.kinds])[candidates.kind]
    if site.cost is not None:
        cost += site.cost[candidates.point]
    names = open_owners(problem)
    number = {name: index for index, name in enumerate(names)}
    owner = [
        number.get(site.owner[p], -1) if site.owner and p >= 0 else -1 for p in candidates.point
    ]
    agreed = [terms for terms in site.owners if terms.status == "agreed"]
    forced, rows, row_min, row_max = _side_constraints(problem, candidates)
    low, high = given.count_range
    points = len(np.unique(candidates.point[new]))
    return Rules(
        count_min=low + candidates.fixed,
        count_max=(points if high is None else min(high, points)) + candidates.fixed,
        forced=forced | ~new,
        conflict=_conflicts(candidates, given.spacing),
        cost=cost * new,
        budget=given.spending_limit - sum(terms.fee for terms in agreed),
        owner=np.array(owner, dtype=np.int64),
        owner_fee=np.array([site.terms(name).fee for name in names], dtype=float),
        max_owners=len(names) if given.max_owners is None else given.max_owners - len(agreed),
        rows=rows,
        row_min=row_min,
        row_max=row_max,
    )


def open_owners(problem: Problem) -> list[str]:
    """The owners that `Rules.owner` indexes: those who have neither agreed nor refused."""
    site = problem.require_site()
    return [name for name in site.owner_names if site.terms(name).status == "open"]


def row_names(problem: Problem, candidates: Candidates) -> list[str]:
    """What each of `Rules.rows` stands for."""
    given = problem.constraints
    spots = given.forced or EMPTY
    names = [
        f"the forced position ({spots.x_m[index]:.10g}, {spots.y_m[index]:.10g})"
        for index in np.flatnonzero(candidates.matching(spots).sum(axis=1) != 1)
    ]
    names += [f"zone {zone.name}" for zone in given.zones]
    return names + [
        f"the noise limit at {name}" for name in (given.noise.name if given.noise else ())
    ]


@kernel
def is_feasible(rules: Rules, chosen: Ints) -> bool:
    """Whether these distinct candidates keep every rule."""
    if not rules.count_min <= len(chosen) <= rules.count_max:
        return False
    used = np.zeros(len(rules.owner_fee), np.bool_)
    spent, owners, forced = 0.0, 0, 0
    for a, i in enumerate(chosen):
        for b in range(a):
            if i == chosen[b] or rules.conflict[i, chosen[b]]:
                return False
        spent += rules.cost[i]
        forced += rules.forced[i]
        if rules.owner[i] >= 0 and not used[rules.owner[i]]:
            used[rules.owner[i]] = True
            spent += rules.owner_fee[rules.owner[i]]
            owners += 1
    for row in range(len(rules.rows)):
        total = 0.0
        for i in chosen:
            total += rules.rows[row, i]
        if not rules.row_min[row] - 1e-9 <= total <= rules.row_max[row] + 1e-9:
            return False
    for is_forced in rules.forced:
        forced -= is_forced
    return forced == 0 and spent <= rules.budget and owners <= rules.max_owners


def _conflicts(candidates: Candidates, spacing: Spacing) -> Bools:
    x, y, new = candidates.x_m, candidates.y_m, len(candidates) - candidates.fixed
    conflict = np.zeros((len(x), len(x)), dtype=bool)
    diameter = np.array([kind.diameter_m for kind in candidates.kinds])[candidates.kind]
    for i in range(new):
        larger = np.maximum(diameter[:i], diameter[i])
        conflict[i, :i] = conflict[:i, i] = spacing.conflicts(x[:i] - x[i], y[:i] - y[i], larger)
    return conflict


def _side_constraints(
    problem: Problem, candidates: Candidates
) -> tuple[Bools, Floats, Floats, Floats]:
    """Forced candidates, and rows for forced spots of any type, for zones and for receptors."""
    site, spots = problem.require_site(), problem.constraints.forced or EMPTY
    for index in np.flatnonzero(spots.distances_m(site.x_m, site.y_m).min(axis=1) > 1e-6):
        where = f"({spots.x_m[index]:.10g}, {spots.y_m[index]:.10g})"
        raise InputError(f"constraints.forced: {where} is none of the site's points")
    forced = np.zeros(len(candidates), dtype=bool)
    rows, limits = [], []
    for spot in candidates.matching(spots):
        if spot.sum() == 1:
            forced |= spot
        else:
            rows.append(spot)
            limits.append((1, 1))
    for zone in problem.constraints.zones:
        rows.append(covers(zone.shape, candidates.x_m, candidates.y_m) & (candidates.point >= 0))
        limits.append((zone.min, len(candidates) + zone.min if zone.max is None else zone.max))
    if noise := problem.constraints.noise:
        turbines = [candidates.kinds[kind] for kind in candidates.kind]
        rows += list(noise.shares(turbines, candidates.x_m, candidates.y_m))
        limits += [(0, 1)] * len(noise.name)
    low, high = np.array(limits, dtype=float).reshape(-1, 2).T.copy()
    return forced, np.array(rows, dtype=float).reshape(len(rows), len(candidates)), low, high
