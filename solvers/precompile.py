"""Compiling a bound's kernels in a second process, while this one compiles the search's.

numba compiles one kernel at a time in a process. The second process starts to solve the same
problem without heuristics, so it fills the kernel cache with what this one will need next.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Event, Thread

from wflo.models.kernel_cache import cache_note
from wflo.models.problem import Problem
from wflo.models.serial import problem_from_data, problem_to_data
from wflo.solvers.methods import method_named
from wflo.solvers.runtime import clock
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.run import Progress, Run
from wflo.solvers.runtime.supervise import supervise

_MOST_CANDIDATES = 1500
_SECONDS = 3.0
_TICK_S = 0.05


@contextmanager
def compiling_ahead(problem: Problem) -> Iterator[None]:
    """Start the second process as soon as a kernel must be compiled, and end it with the block."""
    over = Event()

    def watch() -> None:
        while not over.wait(_TICK_S):
            if clock.compiling() and not cache_note():
                with suppress(OSError):
                    _run_until(problem, over)
                return

    watcher = Thread(target=watch, daemon=True)
    if len(problem.require_site().x_m) * len(problem.turbines) <= _MOST_CANDIDATES:
        watcher.start()
    try:
        yield
    finally:
        over.set()
        if watcher.is_alive():
            watcher.join()


def _run_until(problem: Problem, over: Event) -> None:
    """It imports from where this process does, and never from the working folder by accident."""
    command = [sys.executable, "-P", "-m", __name__]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, env=environment
    ) as child:
        try:
            assert child.stdin
            pickle.dump(problem_to_data(problem), child.stdin)
            child.stdin.close()
            over.wait()
        finally:
            child.kill()


def _main() -> None:
    problem = problem_from_data(pickle.load(sys.stdin.buffer))
    method = method_named("continuous" if problem.require_site().anywhere else "bnb")
    run = Run(problem, Options(_SECONDS, threads=1))

    def stop_in_the_tree(state: Progress) -> None:
        if state.nodes > 1:
            run.stop("finished")

    supervise(run, lambda: method.load()(run), stop_in_the_tree)


if __name__ == "__main__":
    _main()
