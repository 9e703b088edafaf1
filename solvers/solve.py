"""`solve`: wiring a problem, a method and its options together."""

from collections.abc import Callable
from pathlib import Path

from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.solvers.methods import method_named
from wflo.solvers.options import Options, all_threads
from wflo.solvers.result import Result, result_of
from wflo.solvers.run import Progress, Run
from wflo.solvers.supervise import supervise


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    time_limit: float = 60.0,
    gap: float = 0.0,
    threads: int | None = None,
    seed: int = 0,
    warm_start: Layout | str | None = None,
    keep_positions: bool = False,
    polish: bool = False,
    max_evaluations: int | None = None,
    checkpoint: str | Path | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find a layout and, with an exact method, a bound on every layout of the candidates.

    The run ends after `time_limit` seconds, at a relative `gap`, or on Ctrl-C, and returns the best
    layout so far. `warm_start` is a layout, or the name of a heuristic to run first; it is snapped
    to the candidates unless `keep_positions` adds its positions to them. `polish` also frees the
    final layout from the grid. `max_evaluations` makes a heuristic repeatable. `checkpoint` is a
    folder from which the run can be resumed, `scheduler` the address of a Dask scheduler, and
    `progress` is called about ten times a second.
    """
    chosen = method_named(method)
    threads = all_threads() if threads is None else threads
    run = Run(problem, Options(time_limit, gap, threads, seed, max_evaluations, scheduler))
    supervise(run, lambda: chosen.load()(run), progress)
    return result_of(run, method, chosen.kind == "exact")
