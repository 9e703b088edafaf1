"""The link to a Dask scheduler, on which no wait is without a limit.

`distributed` is imported only when a scheduler is used.
"""

import asyncio
import socket
import time
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import wait
from contextlib import contextmanager, suppress
from typing import Any
from weakref import WeakSet

import wflo
from wflo.models.errors import InputError, extra
from wflo.solvers.runtime.cluster.loop import begin

TIMEOUT_S, PATIENCE_S = 4.0, 15.0
"""How long a scheduler or a worker may be silent: at first, and at most once it has answered."""

_TICK_S, _CLOSING_S = 0.05, 0.5
_LARGE_TASKS_ARE_MEANT = {"distributed.admin.large-graph-warning-threshold": "1 TB"}


class ClusterError(InputError):
    """The cluster cannot be reached, or cannot do the work."""


class Cluster:
    """An open connection, on which every failure is a `ClusterError`. Use it in a `with` block.

    Give `patience`, in seconds, for a scheduler that has answered before. `silent` lists the
    workers that the last call of `slots` found to have been silent for longer.
    """

    def __init__(self, address: str, patience: float | None = None) -> None:
        try:
            from distributed import Client
            from distributed.comm import get_address_host_port
        except ImportError:
            raise ClusterError(f"a scheduler needs {extra('dask')}") from None
        if not address.strip():
            raise ClusterError("the scheduler's address is empty")
        self.address, self._patience = address, patience or max(PATIENCE_S, TIMEOUT_S)
        self.silent: list[str] = []
        self._heard: list[str] = []
        self._futures: WeakSet[Any] = WeakSet()
        self._client: Any = None
        seconds = patience or TIMEOUT_S
        with self._failing("cannot be reached"):
            if patience and address.startswith("tcp://"):
                # Dask would try a closed port again and again, as if the scheduler were starting.
                socket.create_connection(get_address_host_port(address), seconds).close()
            self._client = self._answer(
                lambda: Client(address, timeout=seconds, set_as_default=False, asynchronous=True),
                seconds + _CLOSING_S,
            )

    def __enter__(self) -> "Cluster":
        return self

    def __exit__(self, *_: object) -> None:
        closing = begin(lambda: self._client.close(timeout=TIMEOUT_S))
        wait([closing], _CLOSING_S if self._client.status == "running" else 0)

    def slots(self) -> int:
        """How many tasks the workers can run at once. Tasks on silent workers are given up."""

        def census(dask_scheduler: Any) -> Any:  # Local, so that the scheduler needs no wflo.
            workers, now = dask_scheduler.workers, __import__("distributed").metrics.time()
            return [
                (address, w.nthreads, now - w.last_seen, [task.key for task in w.processing])
                for address, w in workers.items()
            ]

        with self._failing("stopped answering"):
            workers = self._answer(lambda: self._client.run_on_scheduler(census))
            self.silent = [name for name, _, quiet, _ in workers if quiet > self._patience]
            self._heard = [name for name, *_ in workers if name not in self.silent]
            stuck = {key for name, _, _, keys in workers if name in self.silent for key in keys}
            if lost := [future for future in self._futures if future.key in stuck]:
                self._answer(lambda: self._client.cancel(lost))
        return sum(threads for name, threads, *_ in workers if name in self._heard)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """The future of a task."""
        from dask import config

        with self._failing("stopped answering"), config.set(_LARGE_TASKS_ARE_MEANT):
            self._check_open()
            among = {"workers": self._heard, "allow_other_workers": True} if self.silent else {}
            future = self._client.submit(function, *arguments, pure=False, **among)
        self._futures.add(future)
        return future

    def outcome(self, future: Any) -> Any:
        """What a finished task returned, or None if it was lost with its worker."""
        from distributed import KilledWorker

        with self._failing("stopped answering"):
            self._check_open()
        with self._failing("could not finish a task"), suppress(KilledWorker, TimeoutError):
            return None if future.cancelled() else self._answer(lambda: future)

    def check_workers(self) -> None:
        """Refuse workers that do not answer, or that lack this release of wflo."""

        def release() -> str:  # Local, so that it is sent whole to a worker without wflo.
            try:
                return "wflo " + __import__("wflo").__version__
            except ImportError:
                return "no wflo"

        async def ask(worker: str) -> None:
            try:
                asking = self._client.run(release, workers=[worker], on_error="ignore")
                has = (await asyncio.wait_for(asking, TIMEOUT_S)).get(worker)
            except TimeoutError:
                raise ClusterError(
                    f"worker {worker} does not answer within {TIMEOUT_S:g} s; restart or stop it"
                ) from None
            if has not in (None, f"wflo {wflo.__version__}"):  # None: it has just left.
                raise ClusterError(f"worker {worker} has {has}, but needs {wflo.__version__}")

        with self._failing("stopped answering"):
            workers = self._answer(self._client.scheduler.ncores, TIMEOUT_S)
            self._answer(lambda: asyncio.gather(*map(ask, workers)), 2 * TIMEOUT_S)

    def _answer(self, call: Callable[[], Awaitable[Any]], seconds: float | None = None) -> Any:
        """The result of a call, unless the time runs out or the connection closes first."""
        seconds = seconds or self._patience
        pending, end = begin(call), time.monotonic() + seconds
        try:
            while not wait([pending], _TICK_S).done:
                self._check_open()
                if time.monotonic() > end:
                    raise TimeoutError(f"no answer within {seconds:g} s")
            return pending.result()
        finally:
            pending.cancel()

    def _check_open(self) -> None:
        if self._client is not None and self._client.status != "running":
            raise ConnectionError("the connection closed")

    @contextmanager
    def _failing(self, what: str) -> Iterator[None]:
        try:
            yield
        except ClusterError:
            raise
        except Exception as error:  # Dask raises a wide range, and passes on those of workers.
            cause = str(error).strip().splitlines()[:1] or [type(error).__name__]
            raise ClusterError(f"scheduler {self.address} {what}: {cause[0]}") from None
