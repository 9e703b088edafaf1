"""The exact methods that use our own tree, and the choice among its bounds."""

import math
from collections.abc import Callable
from threading import Event

import numpy as np
from threadpoolctl import threadpool_limits

from wflo.models.checks import Floats
from wflo.solvers.exact.bounds.counting import counting_bound
from wflo.solvers.exact.bounds.polynomial import nearly_concave
from wflo.solvers.exact.bounds.tolls import is_uneven, side_rows
from wflo.solvers.exact.narrowing import (
    bound_by_tolls,
    layouts_in,
    live_in,
    merged_roots,
    narrowed_roots,
)
from wflo.solvers.exact.sharing import Sharing, find, prove
from wflo.solvers.exact.tree.branchings import branching_named
from wflo.solvers.exact.tree.classic import FEW_LAYOUTS
from wflo.solvers.exact.tree.driver import Tree
from wflo.solvers.exact.tree.forecast import forecast
from wflo.solvers.exact.tree.nodes import Branching, Nodes, counts, roots, with_groups
from wflo.solvers.runtime.run import Run
from wflo.solvers.runtime.threads import together

REGION_TURBINES = 16
REGION_BYTES = 300e6
SLOW_START_CANDIDATES = 900
"""Above this, the semidefinite bound takes long to pass that of the cells, which comes first."""

_TRIAL_SHARE, _LONGEST_TRIAL_S = 0.08, 5.0
_WELL_CERTIFIED = 0.4
"""A bound suits the problem if a trial leaves less than this share of the gap."""

_SETUP_S = 1.0
_HOPE = 1.5
"""Regions take over if their forecast is within this many times the thread-seconds left."""


def auto(run: Run) -> None:
    """Find a good layout, then share the time between finding and proving."""
    size = len(run.tables.candidates)
    if run.tree is None and not _few_layouts(run):
        find(run, min(0.1 * run.remaining, 0.1 + size / 400), run.options.threads)
    _close_the_gap(run, finding=True)


def bnb(run: Run) -> None:
    """Like `auto` without the heuristics: layouts come from the tree, or from a warm start."""
    _close_the_gap(run, finding=False)


def bnb_classic(run: Run) -> None:
    """The poster's bound and branching alone."""
    prove(run.tree or _new_tree(run, "classic"), run.should_stop, run.options.threads)


def _close_the_gap(run: Run, finding: bool) -> None:
    # The threads are ours to share out, so the linear algebra must not start its own.
    with threadpool_limits(1, "blas"):
        sharing = Sharing(run.tree or _choose_tree(run, finding), finding)
        if sharing.tree.branching.slow_nodes:
            sharing = _until_regions_can_finish(run, sharing)
        sharing.work(math.inf)


def _choose_tree(run: Run, finding: bool) -> Tree:
    """Use the bounds that need no tree, and then start the tree that suits what is left."""
    if _few_layouts(run):
        return _new_tree(run, "classic")
    from wflo.solvers.exact.bounds.components.decompose import decompose
    from wflo.solvers.exact.bounds.sdp.cells import bound_by_cells
    from wflo.solvers.exact.bounds.sdp.model import suits

    decompose(run, run.until(0.5 * run.remaining))
    bound_by_tolls(run, run.until(0.1 * run.remaining))
    _decide_counts(run)
    nodes = narrowed_roots(run)
    if layouts_in(nodes) > FEW_LAYOUTS and not _suits_regions(run, nodes):
        _assist(run)
        nodes = narrowed_roots(run)
    run.check()
    live = len(live_in(nodes))
    if layouts_in(nodes) <= FEW_LAYOUTS:
        return _new_tree(run, "classic", nodes)
    if not suits(run.tables, live):
        if _suits_regions(run, nodes):
            return _new_tree(run, "regions", nodes)
        _bound_by_cells(run, finding)
        return _new_tree(run, "classic", nodes)
    if _suits_regions(run, nodes) and not is_uneven(run.tables):
        return _regions_unless_outdone(run, nodes, finding)
    if live > SLOW_START_CANDIDATES and not is_uneven(run.tables):
        bound_by_cells(run, run.until(0.05 * run.remaining))
    return _new_tree(run, "semidefinite", nodes)


def _new_tree(run: Run, name: str, nodes: Nodes | None = None) -> Tree:
    tables = run.tables
    run.check()
    return _start(run, branching_named(name, tables), nodes or _whole_roots(run))


def _start(run: Run, branching: Branching, nodes: Nodes) -> Tree:
    run.phase = "bounding"
    branching.focus(live_in(nodes))
    return Tree(run, branching, with_groups(nodes, branching.groups), new=True)


def _whole_roots(run: Run) -> Nodes:
    return roots(run.tables.rules, 2, run.open_counts(), run.ceiling)


def _few_layouts(run: Run) -> bool:
    return layouts_in(_whole_roots(run)) <= FEW_LAYOUTS


def _decide_counts(run: Run) -> None:
    """Ask a back end when the search has found no layout, or none of the most promising count."""
    open_counts, tables = run.open_counts(), run.tables
    if run.should_stop() or not open_counts:
        return
    wants_more = run.problem.goal.is_power or len(side_rows(tables.rules)[0])
    if run.chosen is None or (wants_more and open_counts[0] > len(run.chosen)):
        from wflo.solvers.exact.milp.aids import decide_counts

        share = 0.3 * run.remaining
        decide_counts(run, share if run.chosen is None else max(share / 3, min(share, 1.5)))


def _assist(run: Run) -> None:
    """HiGHS sees that turbines come whole under a budget or noise limits, which tolls miss."""
    if len(side_rows(run.tables.rules)[0]):
        from wflo.solvers.exact.milp.aids import assist

        assist(run, 0.15 * run.remaining)


def _suits_regions(run: Run, nodes: Nodes) -> bool:
    from wflo.solvers.exact.tree.regions.tiles import tile_bytes

    tables = run.tables
    few = 0 < counts(nodes).max(initial=0) <= REGION_TURBINES
    small = tile_bytes(tables, len(live_in(nodes))) <= REGION_BYTES
    return few and small and nearly_concave(tables.wakes)


def _regions_unless_outdone(run: Run, nodes: Nodes, finding: bool) -> Tree:
    """Try regions. If they promise little, try the semidefinite bound too and keep the better."""
    regions, whole = _new_tree(run, "regions", nodes), _excess(run)
    Sharing(regions, finding).work(_trial_s(run))
    left = _excess(run)
    if left < _WELL_CERTIFIED * whole or _can_finish(
        run, regions.branching, regions.pool.snapshot(), finding
    ):
        return regions
    semidefinite = _new_tree(run, "semidefinite", nodes)
    Sharing(semidefinite, finding).work(_trial_s(run))
    better = semidefinite if left > 0.9 * whole or _excess(run) < 0.8 * left else regions
    better.take_over()
    return better


def _until_regions_can_finish(run: Run, sharing: Sharing) -> Sharing:
    """Work on the semidefinite tree, whose bound is strong and drops candidates, but whose nodes
    are slow. After ever longer spells, see whether regions could finish what it has left.
    On an uneven site, where they have had no trial, they get one if this bound stalls early."""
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
        if state == last or not _suits_regions(run, nodes):
            continue
        regions, left = branching_named("regions", run.tables), _excess(run)
        regions.focus(live_in(nodes))
        if _can_finish(run, regions, with_groups(nodes, regions.groups), sharing.finding):
            return Sharing(_start(run, regions, nodes), sharing.finding)
        whole = _excess(run, counting_bound(run.tables)[0])
        if untried and stalled and left > _WELL_CERTIFIED * whole:
            rival, untried = Sharing(_start(run, regions, nodes), sharing.finding), False
            rival.work(_trial_s(run))
            if _excess(run) < left:
                return rival
            tree.take_over()


def _trial_s(run: Run) -> float:
    return min(_TRIAL_SHARE * run.remaining, _LONGEST_TRIAL_S)


def _can_finish(run: Run, branching: Branching, nodes: Nodes, finding: bool) -> bool:
    """Take a forecast on one thread while the others search."""
    most, seconds = _HOPE * run.remaining * run.options.threads, [math.inf]
    stop = run.until(_TRIAL_SHARE * run.remaining)

    def job() -> None:
        seconds[0] = forecast(branching, nodes, run.cutoff.copy(), most, stop)

    _beside_the_search(run, job, finding, 0.2)
    return seconds[0] <= most


def _excess(run: Run, ceiling: Floats | None = None) -> float:
    """How far the ceilings are above the cutoffs, at most."""
    open_counts = run.open_counts()
    ceiling = run.ceiling if ceiling is None else ceiling
    return float(np.max(ceiling[open_counts] - run.cutoff[open_counts], initial=0))


def _bound_by_cells(run: Run, finding: bool) -> None:
    """Bound on one thread while the others search, and leave the rest of the time to the search."""
    from wflo.solvers.exact.bounds.sdp.cells import bound_by_cells

    run.phase, threads = "bounding", run.options.threads
    stop = run.until(run.remaining * (0.6 if threads == 1 else 1))
    _beside_the_search(run, lambda: bound_by_cells(run, stop), finding, max(run.seconds / 2, 2))
    if finding and run.open_counts():
        find(run, run.remaining, threads)


def _beside_the_search(run: Run, job: Callable[[], None], finding: bool, spell: float) -> None:
    done, others = Event(), run.options.threads - 1

    def search() -> None:
        while finding and others and not done.is_set() and not run.should_stop():
            find(run, spell, others)

    def work() -> None:
        try:
            job()
        finally:
            done.set()

    together(run, [work, search])
