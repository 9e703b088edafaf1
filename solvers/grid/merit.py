"""What a walk maximises: the objective in kW, less penalties for the rules that it may break.

Spacing, forced candidates, the greatest count and the owner limit are never broken. Missing
turbines and broken counting rows are *faults*, which outweigh any score. Spending beyond the budget
or a noise limit has a price, which the walk adjusts so that it keeps crossing the limit.
"""

from typing import Any, NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import constant, inner_inline
from wflo.models.tables.rules import Rules
from wflo.solvers.grid.farm import Farm

NONE = constant(-1)
"""In place of a candidate: no candidate."""

STATE = np.dtype(
    [
        ("evaluations", "i8"),
        ("limit", "i8"),
        ("settling", "?"),
        ("best_count", "i8"),
        ("best_merit", "f8"),
        ("temperature", "f8"),
        ("price", "f8"),
        ("price_step", "f8"),
        ("unit_kw", "f8"),
        ("unit_cost", "f8"),
    ],
    align=True,
)
FAULT = 1e3
"""The penalty for one fault, in `unit_kw`."""


class Walk(NamedTuple):
    """A farm on the move, and the best feasible members that it has had.

    ``scale[count]`` makes scores of different counts comparable. `near` lists each candidate's
    nearest others, and `known` holds its gain when it was last scored. `free` and `before` are work
    space. In `state`, `unit_kw` is about what one turbine scores, `unit_cost` about what it costs,
    and `price` is in `unit_kw` per `unit_cost`. No move takes `evaluations` past `limit`. A
    `settling` walk ends at its first feasible set. `row_unit` is about what one turbine adds to a
    row that has a price, and 0 for a row that counts turbines.
    """

    state: Any
    farm: Farm
    scale: Floats
    near: Ints
    known: Floats
    best: Ints
    free: Ints
    before: Ints
    row_unit: Floats


@inner_inline
def merit(rules: Rules, walk: Walk, j: int, gain: float) -> float:
    """The merit of the farm with `j`, or `NONE`, added for this gain in score."""
    sums, state = walk.farm.sums, walk.state
    penalty = FAULT * faults(rules, walk, j) + state.price * overspend(rules, walk, j)
    return (sums.score + gain) * walk.scale[sums.count + (j != NONE)] - penalty * state.unit_kw


@inner_inline
def faults(rules: Rules, walk: Walk, j: int) -> float:
    """Missing turbines and the counting rows' distances from their ranges, with `j` added."""
    farm = walk.farm
    total = float(max(rules.count_min - farm.sums.count - (j != NONE), 0))
    for row in range(len(farm.row_sum)):
        value = farm.row_sum[row] + (rules.rows[row, j] if j != NONE else 0.0)
        beyond = max(rules.row_min[row] - value, value - rules.row_max[row])
        if beyond > 1e-9 and not walk.row_unit[row]:
            total += beyond
    return total


@inner_inline
def overspend(rules: Rules, walk: Walk, j: int) -> float:
    """The excess over the budget and the priced rows with `j` added, in their units."""
    spent = walk.farm.sums.spent
    if j != NONE:
        spent += rules.cost[j]
        if is_new_owner(rules, walk.farm, j):
            spent += rules.owner_fee[rules.owner[j]]
    excess = (spent - rules.budget) / walk.state.unit_cost
    total = excess if excess > 1e-12 else 0.0
    for row in range(len(walk.row_unit)):
        value = walk.farm.row_sum[row] + (rules.rows[row, j] if j != NONE else 0.0)
        if walk.row_unit[row] and value > rules.row_max[row] + 1e-9:
            total += (value - rules.row_max[row]) / walk.row_unit[row]
    return total


@inner_inline
def is_new_owner(rules: Rules, farm: Farm, j: int) -> bool:
    """Whether `j` needs the consent of an owner who has no turbine yet."""
    return rules.owner[j] >= 0 and farm.owner_use[rules.owner[j]] == 0


@inner_inline
def fits(rules: Rules, farm: Farm, j: int) -> bool:
    """Whether spacing and the owner limit allow `j`."""
    full = farm.sums.owners >= rules.max_owners
    return farm.blocked[j] == 0 and not (full and is_new_owner(rules, farm, j))


@inner_inline
def keep_if_best(walk: Walk) -> None:
    """Remember the farm, which is feasible, if it is the best yet."""
    sums, state = walk.farm.sums, walk.state
    if sums.score * walk.scale[sums.count] > state.best_merit:
        state.best_merit, state.best_count = sums.score * walk.scale[sums.count], sums.count
        for slot in range(sums.count):
            walk.best[slot] = walk.farm.members[slot]
