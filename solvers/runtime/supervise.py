"""Running a method so that the time limit and Ctrl-C are always honoured."""

import math
import time
from collections.abc import Callable
from threading import Event, Thread

import numpy as np

from wflo.models.errors import InputError
from wflo.solvers.runtime import clock
from wflo.solvers.runtime.run import Progress, Run, Stopped

_TICK_S = 0.1
_GRACE_S = 1.2
_BYTES_PER_PAIR, _BASE_GB = 5, 0.3
"""The least that the tables take, and what the program takes without them."""


def supervise(
    run: Run, job: Callable[[], object], progress: Callable[[Progress], None] | None = None
) -> None:
    """Do the job in a thread of its own, while this one reports progress and waits for Ctrl-C.

    The run's layout and bound are valid at every moment, so a job that is slow to notice the stop
    is not waited for; it ends by itself at its next check. For the same reason, a job that runs
    out of memory keeps what it has found.
    """
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function, got {progress!r}")
    failures: list[BaseException] = []
    done = Event()

    def work() -> None:
        try:
            job()
        except Stopped:
            pass
        except BaseException as failure:
            failures.append(failure)
        finally:
            done.set()

    Thread(target=work, daemon=True).start()
    try:
        try:
            while not done.wait(_TICK_S) and not run.should_stop():
                if progress:
                    progress(run.progress())
            _linger(done, clock.now)
        except KeyboardInterrupt:
            run.stop("interrupted")
            _linger(done, time.monotonic)
    finally:
        run.stop("finished")
    if failures and not _is_memory(failures[0]):
        raise failures[0]
    if failures and run.best is None:
        raise InputError(_memory_advice(run, failures[0]))
    if failures:
        run.stop_reason = "error"
        run.warn(f"the search ended early: {_memory_advice(run, failures[0])}")


def _is_memory(failure: BaseException) -> bool:
    """A thread that cannot start has found no room for its stack."""
    return isinstance(failure, MemoryError) or "can't start new thread" in str(failure)


def _memory_advice(run: Run, failure: BaseException) -> str:
    site = run.problem.site
    candidates = len(site.x_m) * len(run.problem.turbines) if site else 0
    refused = (
        math.prod(getattr(failure, "shape", ())) * getattr(failure, "dtype", np.dtype("B")).itemsize
    )
    needed_gb = max(_BYTES_PER_PAIR * candidates**2, refused) / 1e9 + _BASE_GB
    return (
        f"out of memory: {candidates:,} candidates need at least {needed_gb:.1f} GB; enlarge the "
        "grid step or the direction step, offer fewer types, or use fewer threads"
    )


def _linger(done: Event, now: Callable[[], float]) -> None:
    end = now() + _GRACE_S
    while not done.wait(_TICK_S) and now() < end:
        pass
