"""The link to a Dask scheduler. `distributed` is imported only when one is used."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import wflo
from wflo.models.errors import InputError
from wflo.solvers.runtime.run import Run, Stopped

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

TIMEOUT_S, PATIENCE_S = 5.0, 30.0
"""How long a scheduler may take to answer: at first, and once it is known to be there."""

_usable: WeakKeyDictionary[Run, bool] = WeakKeyDictionary()
"""For each run that has reached its scheduler, whether the cluster still serves it."""


class ClusterError(InputError):
    """The cluster cannot be reached, or cannot do the work."""


class Cluster:
    """An open connection, on which every failure is a `ClusterError`. Use it in a `with` block."""

    def __init__(self, address: str, known: bool = False) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise ClusterError("a scheduler needs Dask: pip install 'wflo[dask]'") from None
        self.address = address
        if not address.strip():
            raise ClusterError("the scheduler's address is empty")
        with self._failing("cannot be reached"):
            timeout = PATIENCE_S if known else TIMEOUT_S
            self._client = Client(address, timeout=timeout, set_as_default=False)

    def __enter__(self) -> "Cluster":
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(Exception):
            self._client.close(timeout=TIMEOUT_S)

    def slots(self) -> int:
        """How many tasks the workers can run at once."""
        with self._failing("stopped answering"):
            if self._client.status != "running":
                raise ConnectionError("the connection closed")
            threads = self._client.sync(self._client.scheduler.ncores, callback_timeout=PATIENCE_S)
        return sum(threads.values())

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """The future of a task."""
        with self._failing("stopped answering"):
            return self._client.submit(function, *arguments, pure=False)

    def outcome(self, future: Any) -> Any:
        """What a finished task returned, or None if it was lost with its worker."""
        from distributed import KilledWorker

        with self._failing("could not finish a task"):
            try:
                return None if future.cancelled() else future.result(timeout=PATIENCE_S)
            except (KilledWorker, TimeoutError):
                return None

    def check_workers(self) -> None:
        """Refuse workers that lack this release of wflo."""

        def release() -> str:  # Local, so that it is sent whole to a worker without wflo.
            try:
                return "wflo " + __import__("wflo").__version__
            except ImportError:
                return "no wflo"

        with self._failing("stopped answering"):
            found = self._client.run(release, on_error="ignore")
        for worker, has in found.items():
            if has != f"wflo {wflo.__version__}":
                raise ClusterError(f"worker {worker} has {has}, but needs {wflo.__version__}")

    @contextmanager
    def _failing(self, what: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Dask raises a wide range, and passes on those of workers.
            cause = str(error).strip().splitlines()[:1] or [type(error).__name__]
            raise ClusterError(f"scheduler {self.address} {what}: {cause[0]}") from None


def check_scheduler(run: Run) -> None:
    """Refuse a scheduler that the run cannot use, before any work is done."""
    if run.options.scheduler is not None and run not in _usable:
        with Cluster(run.options.scheduler) as cluster:
            cluster.check_workers()
        _usable[run] = True


def with_cluster(run: Run, job: Callable[[Cluster], None]) -> bool:
    """Do a job on the run's cluster. False means that the cluster has failed, now or before.

    Only a cluster that never worked is an error. Later, the run gets a note and goes on alone.
    """
    check_scheduler(run)
    if _usable[run]:
        try:
            with Cluster(str(run.options.scheduler), known=True) as cluster, suppress(Stopped):
                job(cluster)
        except ClusterError as error:
            _usable[run] = False
            run.notes.append(f"{error}; the run went on without the cluster")
    return _usable[run]


def map_on_cluster(
    address: str, function: Callable[[Item], Outcome], items: Sequence[Item]
) -> Iterator[Outcome]:
    """Apply a function to each item on the workers, and yield the outcomes as they come."""
    with Cluster(address) as cluster:
        from distributed import as_completed

        cluster.check_workers()
        if not cluster.slots():
            raise ClusterError(f"scheduler {address} has no workers")
        futures = [cluster.submit(function, item) for item in items]
        for future in as_completed(futures, loop=futures[0].client.loop) if futures else ():
            outcome = cluster.outcome(future)
            if outcome is None:
                raise ClusterError(f"scheduler {address} lost a task, or stopped answering")
            yield outcome
