"""The rules as rows, one function per family. Columns start with `x`, then `owner_used`."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from wflo.models.checks import Floats, Ints
from wflo.models.formulations.program import Columns, Program, Rows, binaries, rows_of
from wflo.models.tables.rules import Rules


def rules_program(rules: Rules, cliques: Sequence[Ints], gain: Floats) -> Program:
    """The program whose integer points are the feasible layouts, scored without losses."""
    size = len(rules.forced)
    x = Columns("x", rules.forced.astype(float), np.ones(size), True, gain)
    return Program((x, binaries("owner_used", len(rules.owner_fee))), ()).extended(
        rows=[
            count_rows(rules),
            spacing_rows(rules, cliques),
            budget_rows(rules),
            consent_rows(rules),
            idle_owner_rows(rules),
            max_owners_rows(rules),
            side_rows(rules),
        ]
    )


def count_rows(rules: Rules) -> Rows:
    """The number of turbines, with those that stand already, is within its range."""
    ones, low, high = np.ones((1, len(rules.forced))), rules.count_min, rules.count_max
    if low > high:  # Libraries reject crossed limits as malformed; these two rows are infeasible.
        return rows_of("turbine_count", np.vstack([ones, ones]), [low, -np.inf], [np.inf, high])
    return rows_of("turbine_count", ones, low, high)


def spacing_rows(rules: Rules, cliques: Sequence[Ints]) -> Rows:
    """At most one candidate of each clique of the conflict graph is chosen."""
    members = np.concatenate([np.empty(0, np.int64), *cliques])
    starts = np.cumsum([0, *map(len, cliques)])
    matrix = csr_array((np.ones(len(members)), members, starts), (len(cliques), len(rules.forced)))
    return rows_of("spacing", matrix, -np.inf, 1)


def budget_rows(rules: Rules) -> Rows:
    """Costs and owners' fees stay within the budget, if there is one."""
    prices = np.concatenate([rules.cost, rules.owner_fee])[None]
    return rows_of("budget", prices[: int(rules.budget < np.inf)], -np.inf, rules.budget)


def consent_rows(rules: Rules) -> Rows:
    """A candidate on an owner's land is chosen only if that owner is used."""
    matrix = hstack([eye_array(len(rules.owner)), -_land(rules)], format="csr")
    return rows_of("consent", matrix, -np.inf, 0).take(np.flatnonzero(rules.owner >= 0))


def idle_owner_rows(rules: Rules) -> Rows:
    """An owner without a turbine is not used, so that `owner_used` means what it says."""
    matrix = hstack([-_land(rules).T, eye_array(len(rules.owner_fee))], format="csr")
    return rows_of("idle_owner", matrix, -np.inf, 0)


def max_owners_rows(rules: Rules) -> Rows:
    """At most `max_owners` owners are used, if that is fewer than there are."""
    used = np.concatenate([np.zeros(len(rules.owner)), np.ones(len(rules.owner_fee))])[None]
    binds = rules.max_owners < len(rules.owner_fee)
    return rows_of("max_owners", used[: int(binds)], -np.inf, rules.max_owners)


def side_rows(rules: Rules) -> Rows:
    """Zones, noise, and forced positions that leave the type open.

    Rows with fractions get the tolerance with which `is_feasible` checks them.
    """
    slack = 1e-9 * (rules.rows != rules.rows.round()).any(axis=1)
    return rows_of("side", rules.rows, rules.row_min - slack, rules.row_max + slack)


def exclusion_rows(size: int, chosen: Ints) -> Rows:
    """Every set of candidates but this one."""
    signs = np.full((1, size), -1.0)
    signs[0, chosen] = 1
    return rows_of("excluded", signs, -np.inf, len(chosen) - 1)


def with_count_choice(program: Program, counts: Sequence[int]) -> Program:
    """Add a binary `count_is` for each of the counts, exactly one of which holds.

    They let the objective charge any function of the count, as the cost of energy needs.
    """
    matrix = np.zeros((2, program.width + len(counts)))
    matrix[0, program.span("x")] = -1
    matrix[0, program.width :], matrix[1, program.width :] = counts, 1
    rows = rows_of("count_choice", matrix, [0, 1], [0, 1])
    return program.extended([binaries("count_is", len(counts))], [rows])


def owners_used(rules: Rules, chosen: Ints) -> Floats:
    """The values of `owner_used` for a layout."""
    return np.isin(np.arange(len(rules.owner_fee)), rules.owner[chosen]).astype(float)


def _land(rules: Rules) -> csr_array:
    """Whether each candidate (rows) is on each owner's land."""
    owned = np.flatnonzero(rules.owner >= 0)
    shape = (len(rules.owner), len(rules.owner_fee))
    return csr_array((np.ones(len(owned)), (owned, rules.owner[owned])), shape)
