"""The bound that needs no search: which counts fit, and their score without wake losses."""

import numpy as np

from wflo.models.checks import Floats
from wflo.models.tables.build import Tables


def counting_bound(tables: Tables) -> tuple[Floats, str | None]:
    """A ceiling per count, and the rule that binds if no count is possible.

    A layout holds at most one candidate of each clique of a partition, and none scores above its
    gain. So `n` candidates score at most the `n` best of the cliques' greatest gains, and cost at
    least the `n` least of the cliques' cheapest costs.
    """
    rules, clique_of = tables.rules, tables.clique_of
    cliques = int(clique_of.max(initial=-1)) + 1
    gain = np.full(cliques, -np.inf)
    np.maximum.at(gain, clique_of, tables.wakes.gain)
    most, reason = min(_count_limits(tables, cliques))
    least = max(rules.count_min, int(rules.forced.sum()))
    ceiling = np.full(rules.count_max + 1, -np.inf)
    clash = _forced_clash(tables)
    if clash:
        return ceiling, clash
    if least > most:
        return ceiling, f"{least - tables.candidates.fixed} turbines are needed, but {reason}"
    totals = np.concatenate([[0.0], np.cumsum(np.sort(gain)[::-1])])
    ceiling[least : most + 1] = totals[least : most + 1]
    return ceiling, None


def _count_limits(tables: Tables, cliques: int) -> list[tuple[int, str]]:
    """Limits on the count, each with the rule that sets it."""
    rules, clique_of, fixed = tables.rules, tables.clique_of, tables.candidates.fixed
    given = tables.problem.constraints
    points = len(np.unique(tables.candidates.point[tables.candidates.point >= 0]))
    limits = [(points + fixed, f"a turbine may stand on only {points} of the site's points")]
    if rules.count_max < points + fixed:
        limits.append((rules.count_max, f"count allows at most {rules.count_max - fixed}"))
    if cliques < points + fixed:
        spacing = f"min_spacing_m {given.min_spacing_m:g} leaves room for at most {cliques - fixed}"
        limits.append((cliques, spacing))
    if given.budget is not None:
        cheapest = np.full(cliques, np.inf)
        np.minimum.at(cheapest, clique_of, rules.cost)
        paid = (
            int((np.cumsum(np.sort(cheapest)) <= rules.budget).sum()) if rules.budget >= 0 else -1
        )
        if paid < cliques:
            limits.append(
                (paid, f"budget {given.budget:g} pays for at most {max(paid - fixed, 0)}")
            )
    if rules.max_owners < len(rules.owner_fee):
        room = [
            len(np.unique(clique_of[rules.owner == o])) for o in range(-1, len(rules.owner_fee))
        ]
        fit = room[0] + sum(sorted(room[1:], reverse=True)[: rules.max_owners])
        fit = fit if rules.max_owners >= 0 else -1
        owners = f"max_owners {given.max_owners} leaves room for at most {max(fit - fixed, 0)}"
        limits.append((fit, owners))
    return limits


def _forced_clash(tables: Tables) -> str | None:
    rules = tables.rules
    forced = np.flatnonzero(rules.forced)
    if rules.conflict[np.ix_(forced, forced)].any():
        return "two forced positions are closer than min_spacing_m"
    if (np.maximum(rules.rows, 0).sum(axis=1) < rules.row_min).any():
        return "a zone or a forced position has too few usable points"
    return None
