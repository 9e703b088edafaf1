"""Letting idle threads take part in another thread's step."""

import queue
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any


class Crew:
    """Jobs that any thread may take. Nobody has to: their owner does whatever is left."""

    def __init__(self) -> None:
        # A `SimpleQueue` that two threads read can overlook its timeout and wait for ever.
        self._jobs: queue.Queue[tuple[Future, Callable[[], Any]]] = queue.Queue()

    def run(self, jobs: Sequence[Callable[[], Any]]) -> None:
        """Return once all the jobs are done. The first is done by this thread."""
        futures: list[Future] = [Future() for _ in jobs[1:]]
        for entry in zip(futures, jobs[1:], strict=True):
            self._jobs.put(entry)
        jobs[0]()
        while not all(future.done() or future.running() for future in futures) and self.help(0):
            pass
        for future in futures:
            future.result()

    def help(self, patience_s: float) -> bool:
        """Do one job, if one comes in time."""
        try:
            future, job = self._jobs.get(timeout=patience_s)
        except queue.Empty:
            return False
        future.set_running_or_notify_cancel()
        try:
            future.set_result(job())
        except BaseException as failure:
            future.set_exception(failure)
        return True
