"""Sharing the threads between finding layouts and proving bounds."""

from collections.abc import Callable, Sequence
from functools import partial
from threading import Event

from wflo.solvers.exact.tree.driver import NodeBound, Tree
from wflo.solvers.grid.search import descend, improve
from wflo.solvers.runtime.run import Run, Stop
from wflo.solvers.runtime.threads import together

_SHORTEST_S, _LONGEST_S = 2.0, 60.0
_LEAST_SHARE = 0.05
_THREADS_PER_SLOW_NODE = 3


def find(run: Run, seconds: float, threads: int) -> None:
    """Run the grid search for a while, on the cluster too if there is one."""
    phase, run.phase = run.phase, "searching" if threads == run.options.threads else run.phase
    if run.options.scheduler and seconds > _SHORTEST_S:
        from wflo.solvers.runtime.cluster.starts import improve_on_cluster

        improve_on_cluster(run, seconds)
    else:
        improve(run, seconds, threads, stream=run.evaluations)
    run.phase = phase


def beside_the_search(run: Run, job: Callable[[], None], finding: bool, spell: float) -> None:
    """Do a job on one thread. If `finding`, the others search in spells until it is done."""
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


def prove(tree: Tree, stop: Stop, threads: int, node_bounds: Sequence[NodeBound] = ()) -> None:
    """Work on a tree, on the cluster if there is one."""
    if _is_remote(tree):
        from wflo.solvers.runtime.cluster.tree import search_on_cluster

        search_on_cluster(tree, stop)
    else:
        tree.search(stop, threads, node_bounds)


def _is_remote(tree: Tree) -> bool:
    """Workers keep no certificate, which a tree of slow nodes has to record."""
    return bool(tree.run.options.scheduler) and not (tree.run.witness and tree.branching.slow_nodes)


class Sharing:
    """Rounds of growing length, in which one thread searches for a share of the time.

    The share halves with each round that finds nothing, and is restored by one that does. Threads
    for which the tree has no node search all the time.
    """

    def __init__(self, tree: Tree, finding: bool) -> None:
        self.tree, self._run, self.finding = tree, tree.run, finding
        self._share = 0.2 if tree.branching.finds_layouts and tree.run.best else 1.0
        self._node_bounds: list[NodeBound] = []

    def work(self, seconds: float) -> None:
        """Go on for `seconds`, or until the tree is finished or the run stops."""
        run, end = self._run, self._run.seconds + seconds
        if self.tree.branching.weak:  # Often done before anything else is set up.
            self.tree.search(run.until(min(seconds, 0.2)), run.options.threads)
        while not self.tree.pool.finished and not run.should_stop() and run.seconds < end:
            self._add_relaxation()
            before, span = run.best, min(max(run.seconds / 2, _SHORTEST_S), _LONGEST_S)
            # Workers fall idle at the end of a round, so a cluster's rounds are long.
            span = _LONGEST_S if _is_remote(self.tree) else span
            self._round(min(span, end - run.seconds, run.remaining))
            found = run.best is not before or run.best is None
            self._share = min(2 * self._share, 1) if found else max(self._share / 2, _LEAST_SHARE)

    def _add_relaxation(self) -> None:
        """HiGHS pays beside the poster's bound. The other bounds are better off without it."""
        if self.tree.branching.weak and not self._node_bounds and not self._run.witness:
            from wflo.solvers.exact.milp.node_bound import LpBound

            self._node_bounds.append(LpBound(self._run))

    def _round(self, seconds: float) -> None:
        run, tree, threads = self._run, self.tree, self._run.options.threads
        stop = run.until(seconds)
        if not self.finding:
            prove(tree, stop, threads, self._node_bounds)
            return
        if _is_remote(tree):
            together(
                run,
                [
                    partial(prove, tree, stop, threads),
                    partial(self._find, _SHORTEST_S * self._share, 1),
                ],
            )
            return
        helped = _THREADS_PER_SLOW_NODE * tree.pool.waiting
        busy = min(helped, threads) if tree.branching.slow_nodes else threads
        finders, share = max(threads - busy, 1), self._share if busy == threads else 1.0

        def find_then_prove() -> None:
            self._find(seconds * share / (2 if threads == 1 else 1), finders)
            prove(tree, stop, finders, self._node_bounds)

        jobs = [find_then_prove, lambda: prove(tree, stop, threads - finders, self._node_bounds)]
        together(run, jobs[: 1 + (threads > finders)])

    def _find(self, seconds: float, threads: int) -> None:
        """Improve the relaxation's roundings, if it has any, and then search afresh."""
        run = self._run
        end, early = run.seconds + seconds, run.until(seconds / 4)
        while not early() and (hint := self.tree.branching.hint()) is not None:
            descend(run, hint)
        improve(run, max(end - run.seconds, 0), threads, stream=run.evaluations)
