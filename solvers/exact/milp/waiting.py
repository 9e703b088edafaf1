"""Waiting for a solver without missing a stop."""

import atexit
import time
from collections.abc import Callable
from typing import Any

from wflo.solvers.exact.milp.backend import TICK_S, Job
from wflo.solvers.runtime.run import Stop

_GRACE_S = 0.5

_abandoned: set[Job[Any]] = set()


def attend(job: Job[Any], stop: Stop, interrupt: Callable[[], object]) -> bool:
    """Wait for a solver, and `interrupt` it once `stop` says so. False if it was left running.

    Solvers heed an interruption only between steps, and a step on a large model can take seconds.
    """
    ended = False
    try:
        while not (ended := job.wait(TICK_S)) and not stop():
            pass
    finally:
        end = time.monotonic() + _GRACE_S
        while not ended and time.monotonic() < end:
            interrupt()
            ended = job.wait(TICK_S)
        _abandoned.difference_update([earlier for earlier in list(_abandoned) if earlier.wait(0)])
        if not ended:
            _abandoned.add(job)
    return ended


@atexit.register
def _wait_for_abandoned() -> None:
    """Give solvers a last moment to end, so that none calls back into a closing interpreter."""
    for job in list(_abandoned):
        job.wait(_GRACE_S)
