"""A Dask scheduler and one-thread workers on loopback, each in a process of its own."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

from wflo.solvers.runtime.cluster.connection import Cluster

_ROOT = Path(__file__).resolve().parent.parent
_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
_PATIENCE_S = 300


class LocalCluster:
    """Keeps its files in `folder`. Leaving its `with` block kills every process that it started."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.workers: list[subprocess.Popen] = []

    def __enter__(self) -> "LocalCluster":
        file = self._folder / "scheduler.json"
        self.scheduler = self._start("dask_scheduler", "--port", "0", "--scheduler-file", str(file))
        try:
            self._wait(lambda: file.exists() and file.read_text().rstrip().endswith("\n}"))
            self.address: str = json.loads(file.read_text())["address"]
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for process in (*self.workers, self.scheduler):
            process.kill()
            process.wait()

    def scale(self, workers: int) -> None:
        """Start or kill workers, and wait until the scheduler knows of exactly so many."""
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        while len(self.workers) > workers:
            self.workers[-1].kill()
            self.workers.pop().wait()
        options = ("--nthreads", "1", "--no-nanny", "--local-directory", str(self._folder))
        while len(self.workers) < workers:
            self.workers.append(self._start("dask_worker", self.address, *options))
        with Cluster(self.address) as cluster:
            self._wait(lambda: cluster.slots() == workers)

    def _start(self, module: str, *arguments: str) -> subprocess.Popen:
        command = [sys.executable, "-m", f"distributed.cli.{module}", *arguments, *_LOOPBACK]
        with (self._folder / "dask.log").open("a") as log:
            return subprocess.Popen(
                command, stdout=log, stderr=log, env=os.environ | {"PYTHONPATH": str(_ROOT)}
            )

    def _wait(self, ready: Callable[[], bool]) -> None:
        end = time.monotonic() + _PATIENCE_S
        while not ready():
            ended = any(p.poll() is not None for p in (self.scheduler, *self.workers))
            if ended or time.monotonic() > end:
                raise RuntimeError(
                    f"Dask did not start:\n{(self._folder / 'dask.log').read_text()}"
                )
            time.sleep(0.1)
