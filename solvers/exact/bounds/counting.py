"""The bound that needs no search: which counts fit, and their score without wake losses."""

import numpy as np

from wflo.models.checks import Floats
from wflo.models.tables.build import Tables

ROOMIER = (
    "try a finer grid (site.grid.step_m), a turned one (site.grid.angle_deg), "
    "or free positions (site.positions: anywhere)"
)
"""What to tell a user whose count does not fit on the candidates."""


def counting_bound(tables: Tables) -> tuple[Floats, str | None]:
    """A ceiling per count, and the rule that binds if no count is possible.

    A layout holds the forced candidates and at most one candidate of each other clique of a
    partition, and none scores above its gain. So `n` more candidates add at most the `n` best of
    the cliques' greatest gains, and cost at least the `n` least of the cliques' cheapest costs.
    """
    rules, clique_of = tables.rules, tables.clique_of
    cliques, forced = int(clique_of.max(initial=-1)) + 1, int(rules.forced.sum())
    most, reason = min(_count_limits(tables, cliques))
    least, ceiling = max(rules.count_min, forced), np.full(rules.count_max + 1, -np.inf)
    clash = _forced_clash(tables)
    if clash:
        return ceiling, clash
    if least > most:
        return ceiling, f"{least - tables.candidates.fixed} turbines are needed, but {reason}"
    gain = np.full(cliques, -np.inf)
    np.maximum.at(gain, clique_of, np.where(rules.forced, -np.inf, tables.wakes.gain))
    gain[clique_of[rules.forced]] = -np.inf
    totals = np.cumsum([tables.wakes.gain[rules.forced].sum(), *np.sort(gain)[::-1]])
    ceiling[least : most + 1] = totals[least - forced : most + 1 - forced]
    return ceiling, None


def _count_limits(tables: Tables, cliques: int) -> list[tuple[int, str]]:
    """Limits on the count, each with the rule that sets it."""
    rules, clique_of, fixed = tables.rules, tables.clique_of, tables.candidates.fixed
    given = tables.problem.constraints
    points = len(np.unique(tables.candidates.point[tables.candidates.point >= 0]))
    limits = [
        (points + fixed, f"a turbine may stand on only {points} of the site's points; {ROOMIER}")
    ]
    if rules.count_max < points + fixed:
        limits.append((rules.count_max, f"count allows at most {rules.count_max - fixed}"))
    if cliques < points + fixed:
        spacing = f"{given.spacing} leaves room for at most {cliques - fixed}; {ROOMIER}"
        limits.append((cliques, spacing))
    if (
        given.budget is not None
        and (paid := _most_within(tables, rules.cost, rules.budget)) < cliques
    ):
        limits.append((paid, f"budget {given.budget:g} pays for at most {max(paid - fixed, 0)}"))
    for row, limit, name in zip(rules.rows, rules.row_max, tables.row_names, strict=True):
        if (fit := _most_within(tables, row, limit + 1e-9)) < cliques:
            limits.append((fit, f"{name} leaves room for at most {max(fit - fixed, 0)}"))
    if rules.max_owners < len(rules.owner_fee):
        room = [
            len(np.unique(clique_of[rules.owner == o])) for o in range(-1, len(rules.owner_fee))
        ]
        fit = room[0] + sum(sorted(room[1:], reverse=True)[: rules.max_owners])
        fit = fit if rules.max_owners >= 0 else -1
        owners = f"max_owners {given.max_owners} leaves room for at most {max(fit - fixed, 0)}"
        limits.append((fit, owners))
    return limits


def _most_within(tables: Tables, row: Floats, limit: float) -> int:
    """How many cliques' least entries keep a row of entries from 0 up; -1 if nothing does."""
    least = np.full(tables.clique_of.max(initial=-1) + 1, np.inf)
    np.minimum.at(least, tables.clique_of, row)
    return int((np.cumsum([0, *np.sort(least)]) <= limit).sum()) - 1


def _forced_clash(tables: Tables) -> str | None:
    rules = tables.rules
    forced = np.flatnonzero(rules.forced)
    if rules.conflict[np.ix_(forced, forced)].any():
        return f"two forced positions are too close for {tables.problem.constraints.spacing}"
    for row in np.flatnonzero(np.maximum(rules.rows, 0).sum(axis=1) < rules.row_min):
        return f"{tables.row_names[row]} has too few usable points"
    for row in np.flatnonzero(rules.rows[:, forced].sum(axis=1) > rules.row_max + 1e-9):
        return f"the turbines that stand or are forced already break {tables.row_names[row]}"
    return None
