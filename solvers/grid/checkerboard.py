"""`checkerboard`: evenly spaced rows and columns, as a farm is laid out without an optimiser."""

import numpy as np

from wflo.models.checks import Ints
from wflo.models.tables.build import Tables, table_scores
from wflo.models.tables.rules import Rules, is_feasible
from wflo.solvers.grid.annealing import Walker, per_cost
from wflo.solvers.grid.lattices import Lattices, Pattern
from wflo.solvers.grid.repair import repair
from wflo.solvers.runtime.run import Run

_SCORED_PAIRS = 5e6
_REPAIRED = 3


def checkerboard(run: Run) -> None:
    """Offer the best plain pattern that keeps the rules as it is or, failing that, staggered one.

    If there is neither, the patterns that come nearest are repaired.
    """
    tables = run.tables
    run.phase = "placing"
    if run.should_stop():
        return
    layouts = _layouts(tables)
    for staggered in (False, True):
        exact = [c for c, kind in layouts if kind == staggered and is_feasible(tables.rules, c)]
        if exact:
            run.offer(_best_of(run, exact))
            run.notes += ["no plain pattern keeps the rules, so the rows are staggered"] * staggered
            return
    walker = Walker(tables, run.rng(5))
    nearest = sorted((chosen for chosen, _ in layouts), key=lambda c: _misfit(tables.rules, c))
    for start in nearest[:_REPAIRED] or [np.empty(0, np.int64)]:
        repaired = repair(walker, start, run.should_stop)
        if repaired is None:
            break
        run.offer(repaired)
        run.count(evaluations=1)
    if run.best:
        run.notes.append("no regular pattern keeps the rules, so the nearest one was repaired")


def _layouts(tables: Tables) -> list[Pattern]:
    """Patterns of one turbine type each, as candidates, after those that stand already."""
    spots, rules, found = tables.candidates, tables.rules, []
    standing, usable = np.flatnonzero(spots.point < 0), _on_chosen_land(rules) & (spots.point >= 0)
    least, most = max(rules.count_min - spots.fixed, 1), rules.count_max - spots.fixed
    for kind in np.unique(spots.kind[usable]):
        mine = np.flatnonzero(usable & (spots.kind == kind))
        if len(mine) > 1:
            lattices = Lattices(np.column_stack([spots.x_m[mine], spots.y_m[mine]]))
            spacing_m = tables.problem.constraints.spacing.least_m(spots.kinds[kind].diameter_m)
            for points, staggered in lattices.patterns(least, most, spacing_m):
                found.append(Pattern(np.concatenate([standing, mine[points]]), staggered))
    return found


def _on_chosen_land(rules: Rules) -> np.ndarray:
    """Which candidates belong to the owners with the most land, as many as may take part."""
    size = np.bincount(rules.owner + 1, minlength=len(rules.owner_fee) + 1)[1:]
    size[np.setdiff1d(rules.owner[rules.forced], [-1])] += len(rules.owner)
    largest = np.argsort(-size, kind="stable")[: max(rules.max_owners, 0)]
    return np.isin(rules.owner, [-1, *largest])


def _best_of(run: Run, layouts: list[Ints]) -> Ints:
    """The best of the layouts, or of an even sample of them if scoring all would take long."""
    tables, factor = run.tables, per_cost(run.tables)
    every = int(sum(len(chosen) ** 2 for chosen in layouts) / _SCORED_PAIRS) + 1
    layouts = sorted(layouts, key=len, reverse=True)[::every]
    run.count(evaluations=len(layouts))
    return max(layouts, key=lambda c: table_scores(tables.wakes, c)[0] * factor[len(c)])


def _misfit(rules: Rules, chosen: Ints) -> float:
    """About how many turbines a repair must touch."""
    clashing = np.tril(rules.conflict[np.ix_(chosen, chosen)]).any(axis=1).sum()
    unpaid = max(rules.cost[chosen].sum() - rules.budget, 0) / (rules.cost.max() or 1)
    return float(2 * clashing + max(len(chosen) - rules.count_max, unpaid))
