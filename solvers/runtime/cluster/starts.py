"""Starts of the grid heuristic on a cluster."""

from typing import Any

from wflo.solvers.grid.search import improve
from wflo.solvers.runtime.cluster import worker
from wflo.solvers.runtime.cluster.connection import Cluster
from wflo.solvers.runtime.cluster.use import with_cluster
from wflo.solvers.runtime.run import Run

_ROUND_S = 30.0
"""Dask cannot stop a running task, so none is longer than this."""
_RETURN_S = 0.25
"""Workers end this much sooner than a round, so that their layouts arrive within it."""


def improve_on_cluster(run: Run, seconds: float) -> None:
    """Like `improve`, with one more start on each thread of each worker.

    The best layout is shared between rounds. This process searches too, so that it has a layout
    while the workers are still building their tables. With `max_evaluations` it searches alone,
    which keeps the run repeatable.
    """
    end, alone = run.seconds + min(seconds, run.remaining), run.options.max_evaluations
    if alone or not with_cluster(run, lambda cluster: _rounds(run, cluster, end)):
        improve(run, max(end - run.seconds, 0.0), run.options.threads)


def _rounds(run: Run, cluster: Cluster, end: float) -> None:
    packed, rng = worker.pack(run.tables), run.rng(run.evaluations)
    running: list[Any] = []
    while True:
        span = max(min(end - run.seconds, _ROUND_S), 0.0)
        own, *streams = rng.integers(2**31, size=1 + max(cluster.slots() - len(running), 0))
        shorter = max(span - _RETURN_S, span / 2)
        running += [
            cluster.submit(worker.start, packed, run.chosen, run.options.seed, int(stream), shorter)
            for stream in streams
        ]
        started = run.seconds
        improve(run, span, run.options.threads, int(own))
        exhausted = run.seconds - started < span / 2
        for future in [future for future in running if future.done()]:
            running.remove(future)
            chosen, evaluations = cluster.outcome(future) or (None, 0)
            run.count(evaluations=evaluations)
            if chosen is not None:
                run.offer(chosen)
        if span < _ROUND_S or exhausted or run.should_stop():
            return
