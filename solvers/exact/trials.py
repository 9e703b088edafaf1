"""Choosing between regions and the semidefinite tree by what they are measured to do."""

import math

import numpy as np

from wflo.models.checks import Floats
from wflo.solvers.exact.bounds.counting import counting_bound
from wflo.solvers.exact.bounds.polynomial import nearly_concave
from wflo.solvers.exact.bounds.tolls import is_uneven
from wflo.solvers.exact.narrowing import (
    live_in,
    merged_roots,
    whole_roots,
)
from wflo.solvers.exact.sharing import Sharing, beside_the_search
from wflo.solvers.exact.tree.branchings import branching_named
from wflo.solvers.exact.tree.driver import Tree
from wflo.solvers.exact.tree.forecast import forecast
from wflo.solvers.exact.tree.nodes import Branching, Nodes, counts, with_groups
from wflo.solvers.runtime.run import Run

REGION_TURBINES = 16
REGION_BYTES = 300e6
_TRIAL_SHARE, _LONGEST_TRIAL_S = 0.08, 5.0
_WELL_CERTIFIED = 0.4
"""A bound suits the problem if a trial leaves less than this share of the gap."""

_SETUP_S = 1.0
_HOPE, _CAUTION = 1.5, 0.4
"""Regions go on if their forecast is within so many times the thread-seconds left. They need the
second figure to take over, as forecasts are low and unfinished regions add little to a bound."""


def new_tree(run: Run, name: str, nodes: Nodes | None = None) -> Tree:
    """A tree on these roots, or on whole ones."""
    tables = run.tables
    run.check()
    return _start(run, branching_named(name, tables), nodes or whole_roots(run))


def suits_regions(run: Run, nodes: Nodes) -> bool:
    """Whether the roots have few enough turbines and candidates, and the loss the right shape."""
    from wflo.solvers.exact.tree.regions.tiles import tile_bytes

    tables = run.tables
    few = 0 < counts(nodes).max(initial=0) <= REGION_TURBINES
    small = tile_bytes(tables, len(live_in(nodes))) <= REGION_BYTES
    return few and small and nearly_concave(tables.wakes)


def regions_unless_outdone(run: Run, nodes: Nodes, finding: bool) -> Tree:
    """Try regions. If they promise little, try the semidefinite bound too and keep the better."""
    regions, whole = new_tree(run, "regions", nodes), _excess(run)
    Sharing(regions, finding).work(_trial_s(run))
    left = _excess(run)
    good = left < _WELL_CERTIFIED * whole
    if good or _can_finish(run, regions.branching, regions.pool.snapshot(), finding, _HOPE):
        return regions
    semidefinite = new_tree(run, "semidefinite", nodes)
    Sharing(semidefinite, finding).work(_trial_s(run))
    better = semidefinite if left > 0.9 * whole or _excess(run) < 0.8 * left else regions
    better.take_over()
    return better


def until_regions_can_finish(run: Run, sharing: Sharing) -> Sharing:
    """Work on the semidefinite tree, which is strong and drops candidates, but has slow nodes.

    After ever longer spells, see whether regions could finish what it has left. On an uneven site,
    where they have had no trial, they get one if this bound stalls early.
    """
    tree, spell, untried = sharing.tree, _trial_s(run) / 2, is_uneven(run.tables)
    state = None
    while True:
        sharing.work(spell)
        if tree.pool.finished or run.should_stop():
            return sharing
        spell, open_counts = 2 * spell + _SETUP_S, run.open_counts()
        if max(open_counts, default=0) > REGION_TURBINES:
            continue
        nodes = merged_roots(run, tree.pool.snapshot())
        stalled = tree.pool.waiting > len(open_counts)
        # The same nodes and cutoffs would only get the same forecast.
        last, state = state, (nodes.group.tobytes(), run.cutoff.tobytes(), stalled)
        if state == last or not suits_regions(run, nodes):
            continue
        regions, left = branching_named("regions", run.tables), _excess(run)
        regions.focus(live_in(nodes))
        if _can_finish(run, regions, with_groups(nodes, regions.groups), sharing.finding, _CAUTION):
            return Sharing(_start(run, regions, nodes), sharing.finding)
        whole = _excess(run, counting_bound(run.tables)[0])
        if untried and stalled and left > _WELL_CERTIFIED * whole:
            rival, untried = Sharing(_start(run, regions, nodes), sharing.finding), False
            rival.work(_trial_s(run))
            if _excess(run) < left:
                return rival
            tree.take_over()


def _start(run: Run, branching: Branching, nodes: Nodes) -> Tree:
    run.phase = "bounding"
    branching.focus(live_in(nodes))
    return Tree(run, branching, with_groups(nodes, branching.groups), new=True)


def _trial_s(run: Run) -> float:
    return min(_TRIAL_SHARE * run.remaining, _LONGEST_TRIAL_S)


def _can_finish(run: Run, branching: Branching, nodes: Nodes, finding: bool, hope: float) -> bool:
    """Take a forecast on one thread while the others search."""
    most, seconds = hope * run.remaining * run.options.threads, [math.inf]
    stop = run.until(_TRIAL_SHARE * run.remaining)

    def job() -> None:
        seconds[0] = forecast(branching, nodes, run.cutoff.copy(), most, stop)

    beside_the_search(run, job, finding, 0.2)
    return seconds[0] <= most


def _excess(run: Run, ceiling: Floats | None = None) -> float:
    """How far the ceilings are above the cutoffs, at most."""
    open_counts = run.open_counts()
    ceiling = run.ceiling if ceiling is None else ceiling
    return float(np.max(ceiling[open_counts] - run.cutoff[open_counts], initial=0))
