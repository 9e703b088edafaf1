"""What the budget, the owners and the side rows exclude from a node."""

import numpy as np

from wflo.models.checks import Floats
from wflo.models.jit import entry_inline, kernel
from wflo.models.tables.rules import Rules
from wflo.solvers.exact.tree.nodes import OUT


@entry_inline
def has_side_rules(rules: Rules) -> bool:
    """Whether `propagate` can exclude anything."""
    return rules.budget < np.inf or rules.max_owners < len(rules.owner_fee) or len(rules.rows) > 0


@kernel
def propagate(rules: Rules, group: np.ndarray, size: np.ndarray) -> bool:
    """Drop candidates that no feasible layout of the node holds; False if it has none at all.

    A group with as many members as its size is taken whole, so its owners take part for certain.
    Only their fees, and the fee of a candidate's own owner, are counted against that candidate.
    """
    budgeted, owners = rules.budget < np.inf, len(rules.owner_fee)
    members = np.zeros(len(size), np.int64)
    for g in group:
        if g != OUT:
            members[g] += 1
    used, taking_part, fees = np.zeros(owners, np.bool_), 0, 0.0
    for i, owner in enumerate(rules.owner):
        if (
            group[i] != OUT
            and members[group[i]] == size[group[i]]
            and owner >= 0
            and not used[owner]
        ):
            used[owner] = True
            taking_part += 1
            fees += rules.owner_fee[owner]
    if taking_part > rules.max_owners:
        return False
    extra = np.zeros(len(group))
    for i, owner in enumerate(rules.owner):
        if owner >= 0 and not used[owner]:
            extra[i] = rules.owner_fee[owner]
            if taking_part == rules.max_owners:
                group[i] = OUT
    if budgeted and not _knapsack(rules.cost, 1.0, extra, rules.budget - fees, group, size):
        return False
    extra[:] = 0.0
    for r in range(len(rules.rows)):
        if not _knapsack(rules.rows[r], 1.0, extra, rules.row_max[r], group, size):
            return False
        if not _knapsack(rules.rows[r], -1.0, extra, -rules.row_min[r], group, size):
            return False
    return True


@kernel
def _knapsack(
    weight: Floats, sign: float, extra: Floats, limit: float, group: np.ndarray, size: np.ndarray
) -> bool:
    """Enforce ``sum(sign * weight) <= limit``, where a chosen candidate also brings its `extra`.

    The least sum takes the lightest members of each group. With candidate `i` in the layout, it
    is at least that sum with `i` in place of the heaviest that its group gave.
    """
    heaviest, slack = np.zeros(len(size)), limit + 1e-9 * (1 + abs(limit))
    lightest = np.empty(len(group))
    for g in range(len(size)):
        if size[g] > 0:
            kept = 0
            for i in range(len(group)):
                if group[i] == g:
                    kept = keep_least(lightest, kept, size[g], sign * weight[i])
            if kept < size[g]:
                return False
            for rank in range(kept):
                slack -= lightest[rank]
            heaviest[g] = lightest[kept - 1]
    for i in range(len(group)):
        if group[i] != OUT and max(sign * weight[i] - heaviest[group[i]], 0.0) + extra[i] > slack:
            group[i] = OUT
    return slack >= 0


@entry_inline
def keep_least(least: Floats, kept: int, most: int, value: float) -> int:
    """Insert into the rising list of the `most` least values seen; return its new length."""
    if kept == most:
        if most == 0 or value >= least[kept - 1]:
            return kept
        kept -= 1
    place = kept
    while place > 0 and least[place - 1] > value:
        least[place] = least[place - 1]
        place -= 1
    least[place] = value
    return kept + 1
