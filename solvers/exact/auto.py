"""The exact methods that use our own tree, and the choice among its bounds."""

import math
from threading import Event

import numpy as np
from threadpoolctl import threadpool_limits

from wflo.solvers.exact.bounds.polynomial import nearly_concave
from wflo.solvers.exact.sharing import Sharing, find, prove
from wflo.solvers.exact.tree.branchings import branching_named
from wflo.solvers.exact.tree.classic import FEW_LAYOUTS
from wflo.solvers.exact.tree.driver import Tree
from wflo.solvers.runtime.run import Run
from wflo.solvers.runtime.threads import together

REGION_TURBINES = 16
REGION_LAYOUTS = 1e22
REGION_BYTES = 300e6
SLOW_START_CANDIDATES = 500
"""Above this, the semidefinite bound takes long to pass that of the cells, which comes first."""

_TRIAL_SHARE = 0.15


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
        tree = run.tree or _choose_tree(run, finding)
        Sharing(tree, finding).work(math.inf)


def _choose_tree(run: Run, finding: bool) -> Tree:
    """Use the bounds that need no tree, and then start the tree that suits what is left."""
    if _few_layouts(run):
        return _new_tree(run, "classic")
    from wflo.solvers.exact.bounds.components.decompose import decompose
    from wflo.solvers.exact.bounds.sdp.cells import bound_by_cells

    decompose(run, run.until(0.5 * run.remaining))
    _decide_counts(run)
    run.check()
    if _few_layouts(run):
        return _new_tree(run, "classic")
    if _suits_regions(run):
        return _regions_unless_outdone(run, finding)
    if _suits_semidefinite(run):
        if len(run.tables.candidates) > SLOW_START_CANDIDATES:
            bound_by_cells(run, run.until(0.05 * run.remaining))
        return _new_tree(run, "semidefinite")
    _bound_by_cells(run, finding)
    return _new_tree(run, "classic")


def _new_tree(run: Run, name: str) -> Tree:
    tables = run.tables
    run.check()
    run.phase = "bounding"
    return Tree(run, branching_named(name, tables))


def _few_layouts(run: Run) -> bool:
    return _layouts(run) <= FEW_LAYOUTS


def _layouts(run: Run) -> int:
    """The number of sets of candidates that have one of the leading open counts."""
    forced = int(run.tables.rules.forced.sum())
    free = len(run.tables.candidates) - forced
    return sum(math.comb(free, count - forced) for count in run.open_counts()[:20])


def _decide_counts(run: Run) -> None:
    """Ask CP-SAT when the search has found nothing, or no layout of the most promising count."""
    counts = run.open_counts()
    if run.should_stop() or not counts:
        return
    wants_more = run.problem.goal.is_power and len(counts) > 1
    if run.chosen is None or (wants_more and counts[0] > len(run.chosen)):
        if run.chosen is None and _suits_regions(run) and len(counts) == 1:
            return
        from wflo.solvers.exact.milp.aids import decide_counts

        decide_counts(run, (0.3 if run.chosen is None else 0.1) * run.remaining)


def _suits_regions(run: Run) -> bool:
    from wflo.solvers.exact.tree.regions.tiles import tile_bytes

    few = max(run.open_counts(), default=0) <= REGION_TURBINES and _layouts(run) <= REGION_LAYOUTS
    return few and nearly_concave(run.tables.wakes) and tile_bytes(run.tables) <= REGION_BYTES


def _suits_semidefinite(run: Run) -> bool:
    from wflo.solvers.exact.bounds.sdp.model import suits

    return suits(run.tables)


def _regions_unless_outdone(run: Run, finding: bool) -> Tree:
    """Try regions. If they certify little, try the semidefinite bound too and keep the better."""
    regions, trial = _new_tree(run, "regions"), min(_TRIAL_SHARE * run.remaining, 120)
    whole = _excess(run)
    Sharing(regions, finding).work(trial)
    left = _excess(run)
    if run.should_stop() or left < 0.4 * whole or not _suits_semidefinite(run):
        return regions
    semidefinite = _new_tree(run, "semidefinite")
    Sharing(semidefinite, finding).work(trial)
    better = semidefinite if left > 0.9 * whole or _excess(run) < 0.8 * left else regions
    better.take_over()
    return better


def _excess(run: Run) -> float:
    """How far the ceilings are above the cutoffs, at most."""
    counts = run.open_counts()
    return float(np.max(run.ceiling[counts] - run.cutoff[counts], initial=0))


def _bound_by_cells(run: Run, finding: bool) -> None:
    """Bound on one thread while the others search, and leave the rest of the time to the search."""
    from wflo.solvers.exact.bounds.sdp.cells import bound_by_cells

    run.phase, threads = "bounding", run.options.threads
    stop, bounded = run.until(run.remaining * (0.6 if threads == 1 else 1)), Event()

    def search() -> None:
        while finding and threads > 1 and not bounded.is_set() and not run.should_stop():
            find(run, max(run.seconds / 2, 2), threads - 1)

    def bound() -> None:
        try:
            bound_by_cells(run, stop)
        finally:
            bounded.set()

    together(run, [bound, search])
    if finding:
        find(run, run.remaining, threads)
