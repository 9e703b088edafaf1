"""Pricing every layout that could be the best, where there are few."""

import math
from itertools import combinations

import numpy as np

from wflo.models.checks import Ints
from wflo.models.economics.accounts import Accounts
from wflo.models.evaluation import mean_power_kw
from wflo.models.tables.build import table_scores
from wflo.models.tables.rules import is_feasible
from wflo.solvers.runtime.run import Run

FEW = 100_000


def can_list(run: Run, counts: list[int]) -> bool:
    """Whether the layouts of these counts are few enough."""
    forced = run.tables.rules.forced
    free = int((~forced).sum())
    return sum(math.comb(free, count - int(forced.sum())) for count in counts) <= FEW


def list_layouts(run: Run, counts: list[int]) -> float:
    """Offer all that may beat the best layout, and return a bound on the layouts of these counts.

    A layout is no better than the value of its score. Nor is it better than its own accounts, with
    the owners' fees and with the least that any network for it can cost. The layouts are taken in
    the order of the former, so that of the next one covers all that time did not allow for.
    """
    tables, goal = run.tables, run.problem.goal
    forced, free = np.flatnonzero(tables.rules.forced), np.flatnonzero(~tables.rules.forced)
    found: list[tuple[float, float, Ints]] = []
    for count in counts:
        for some in combinations(free, count - len(forced)):
            run.check()
            if is_feasible(tables.rules, chosen := np.array([*some, *forced], dtype=np.int64)):
                upper = table_scores(tables.wakes, chosen)[1]
                found.append(
                    (goal.sign * goal.value(upper, tables.own_count(count)), upper, chosen)
                )
    highest = -math.inf
    for hope, upper, chosen in sorted(found, key=lambda one: -one[0]):
        assert run.best
        if hope <= goal.sign * run.best.objective or run.should_stop():
            return goal.sign * max(highest, hope)
        layout = tables.candidates.layout(chosen)
        power_kw = upper + tables.wakes.charge[chosen].sum()
        hope = min(hope, goal.sign * Accounts(run.problem, layout, power_kw).limit)
        if hope > goal.sign * run.best.objective:
            run.offer(chosen)
            power_kw = mean_power_kw(run.problem, layout)[1].sum()
            hope = goal.sign * Accounts(run.problem, layout, power_kw).limit
        highest = max(highest, hope)
    return goal.sign * highest
