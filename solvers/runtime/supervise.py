"""Running a method so that the time limit and Ctrl-C are always honoured."""

import time
from collections.abc import Callable
from threading import Event, Thread

from wflo.solvers.runtime import clock
from wflo.solvers.runtime.run import Progress, Run, Stopped

_TICK_S = 0.1
_GRACE_S = 1.2


def supervise(
    run: Run, job: Callable[[], object], progress: Callable[[Progress], None] | None = None
) -> None:
    """Do the job in a thread of its own, while this one reports progress and waits for Ctrl-C.

    The run's layout and bound are valid at every moment, so a job that is slow to notice the stop
    is not waited for; it ends by itself at its next check.
    """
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
    if failures:
        raise failures[0]


def _linger(done: Event, now: Callable[[], float]) -> None:
    end = now() + _GRACE_S
    while not done.wait(_TICK_S) and now() < end:
        pass
