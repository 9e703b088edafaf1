"""The exact methods that use our own tree, and the choice among its bounds."""

import math

from threadpoolctl import threadpool_limits

from wflo.solvers.exact.bounds.tolls import is_uneven, side_rows
from wflo.solvers.exact.narrowing import (
    bound_by_tolls,
    layouts_in,
    live_in,
    narrowed_roots,
    whole_roots,
)
from wflo.solvers.exact.sharing import Sharing, beside_the_search, find, prove
from wflo.solvers.exact.tree.classic import FEW_LAYOUTS
from wflo.solvers.exact.tree.driver import Tree
from wflo.solvers.exact.trials import (
    new_tree,
    regions_unless_outdone,
    suits_regions,
    until_regions_can_finish,
)
from wflo.solvers.runtime.run import Run

SLOW_START_CANDIDATES = 900
"""Above this, the semidefinite bound takes long to pass that of the cells, which comes first."""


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
    prove(run.tree or new_tree(run, "classic"), run.should_stop, run.options.threads)


def _close_the_gap(run: Run, finding: bool) -> None:
    # The threads are ours to share out, so the linear algebra must not start its own.
    with threadpool_limits(1, "blas"):
        sharing = Sharing(run.tree or _choose_tree(run, finding), finding)
        if sharing.tree.branching.slow_nodes:
            sharing = until_regions_can_finish(run, sharing)
        sharing.work(math.inf)


def _choose_tree(run: Run, finding: bool) -> Tree:
    """Use the bounds that need no tree, and then start the tree that suits what is left."""
    if _few_layouts(run):
        return new_tree(run, "classic")
    from wflo.solvers.exact.bounds.components.decompose import decompose
    from wflo.solvers.exact.bounds.sdp.cells import bound_by_cells
    from wflo.solvers.exact.bounds.sdp.model import suits

    decompose(run, run.until(0.5 * run.remaining))
    bound_by_tolls(run, run.until(0.1 * run.remaining))
    _decide_counts(run)
    nodes = narrowed_roots(run)
    if layouts_in(nodes) > FEW_LAYOUTS and not suits_regions(run, nodes):
        _assist(run)
        nodes = narrowed_roots(run)
    run.check()
    live = len(live_in(nodes))
    if layouts_in(nodes) <= FEW_LAYOUTS:
        return new_tree(run, "classic", nodes)
    if not suits(run.tables, live):
        if suits_regions(run, nodes):
            return new_tree(run, "regions", nodes)
        _bound_by_cells(run, finding)
        return new_tree(run, "classic", nodes)
    if suits_regions(run, nodes) and not is_uneven(run.tables):
        return regions_unless_outdone(run, nodes, finding)
    if live > SLOW_START_CANDIDATES and not is_uneven(run.tables):
        bound_by_cells(run, run.until(0.05 * run.remaining))
    return new_tree(run, "semidefinite", nodes)


def _few_layouts(run: Run) -> bool:
    return layouts_in(whole_roots(run)) <= FEW_LAYOUTS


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


def _bound_by_cells(run: Run, finding: bool) -> None:
    """Bound on one thread while the others search, and leave the rest of the time to the search."""
    from wflo.solvers.exact.bounds.sdp.cells import bound_by_cells

    run.phase, threads = "bounding", run.options.threads
    stop = run.until(run.remaining * (0.6 if threads == 1 else 1))
    beside_the_search(run, lambda: bound_by_cells(run, stop), finding, max(run.seconds / 2, 2))
    if finding and run.open_counts():
        find(run, run.remaining, threads)
