"""What a run, or a sweep of runs, does when its cluster fails."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import TypeVar
from weakref import WeakKeyDictionary

from wflo.solvers.runtime.cluster import connection
from wflo.solvers.runtime.cluster.connection import Cluster, ClusterError
from wflo.solvers.runtime.run import Run, Stopped

Item = TypeVar("Item")
Value = TypeVar("Value")

_LEAST_PATIENCE_S, _POLL_S = 2.0, 0.2

_usable: WeakKeyDictionary[Run, bool] = WeakKeyDictionary()
"""For each run that has reached its scheduler, whether the cluster still serves it."""


def check_scheduler(run: Run) -> None:
    """Refuse a scheduler that the run cannot use, before any work is done."""
    if run.options.scheduler is not None and run not in _usable:
        with Cluster(run.options.scheduler) as cluster:
            cluster.check_workers()
        _usable[run] = True


def with_cluster(run: Run, job: Callable[[Cluster], None]) -> bool:
    """Do a job on the run's cluster. False means that the cluster has failed, now or before.

    Only a cluster that never worked is an error. Later, the run gets one note and goes on alone.
    """
    check_scheduler(run)
    patience = min(max(run.options.time_limit / 5, _LEAST_PATIENCE_S), connection.PATIENCE_S)
    if _usable[run]:
        try:
            with Cluster(str(run.options.scheduler), patience) as cluster, suppress(Stopped):
                job(cluster)
        except ClusterError as error:
            was_usable, _usable[run] = _usable[run], False
            if was_usable:
                run.notes.append(f"{error}; the run went on without the cluster")
    return _usable[run]


def map_on_cluster(
    address: str, function: Callable[[Item], Value], items: Sequence[Item]
) -> Iterator[Value]:
    """Apply a function to each item on the workers, and yield the outcomes as they come."""
    with Cluster(address) as cluster:
        cluster.check_workers()
        _require_workers(cluster)
        running = [cluster.submit(function, item) for item in items]
        while running:
            time.sleep(_POLL_S)
            for future in [future for future in running if future.done()]:
                running.remove(future)
                outcome = cluster.outcome(future)
                if outcome is None:
                    raise ClusterError(f"scheduler {address} lost a task")
                yield outcome
            if running:
                _require_workers(cluster)


def _require_workers(cluster: Cluster) -> None:
    slots = cluster.slots()
    if cluster.silent:
        raise ClusterError(f"worker {cluster.silent[0]} stopped answering; restart or stop it")
    if not slots:
        raise ClusterError(f"scheduler {cluster.address} has no workers")
