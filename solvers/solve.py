"""`solve`: wiring a problem, a method and its options together."""

import os
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path

from wflo.models.checks import typed
from wflo.models.errors import InputError
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.solvers.execute import execute, open_run, with_late_notes
from wflo.solvers.methods import method_named
from wflo.solvers.runtime.checkpoint.keeping import keeping
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.result import Result
from wflo.solvers.runtime.run import Progress
from wflo.solvers.warm_start import find_start, set_start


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
    certificate: bool = False,
    baseline: bool = False,
) -> Result:
    """Find a layout and, with an exact method, a bound on every layout that the site allows.

    The run ends after `time_limit` seconds, at a relative `gap`, or on Ctrl-C, and returns the best
    layout so far. `warm_start` is a layout, or the name of a heuristic to run first; it is snapped
    to the candidates unless `keep_positions` adds its positions to them. `polish` also frees the
    final layout from the grid. `max_evaluations` makes a heuristic repeatable. `checkpoint` is a
    folder from which the run can be resumed, and into which a `certificate` of the bound goes.
    `scheduler` is the address of a Dask scheduler, and `progress` is called about ten times a
    second. `baseline` adds a regular layout to compare with.
    """
    return solved(
        problem,
        method,
        Options.given(time_limit, gap, threads, seed, max_evaluations, scheduler),
        warm_start=warm_start,
        keep_positions=keep_positions,
        polish=polish,
        checkpoint=checkpoint,
        progress=progress,
        certificate=certificate,
        baseline=baseline,
    )[1]


def solve_plainly(
    problem: Problem,
    method: str,
    options: Options,
    start: Layout | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Like `solve`, without cross-checks: for studies, which solve many times."""
    return solved(problem, method, options, warm_start=start, progress=progress, checks=False)[1]


def solved(
    problem: Problem,
    method: str,
    options: Options,
    *,
    warm_start: Layout | str | None = None,
    keep_positions: bool = False,
    polish: bool = False,
    checkpoint: str | Path | None = None,
    progress: Callable[[Progress], None] | None = None,
    certificate: bool = False,
    baseline: bool = False,
    checks: bool = True,
) -> tuple[Problem, Result]:
    """The problem as it was solved, with any positions that were added, and its result."""
    typed("problem", problem, Problem)
    typed("method", method, str)
    typed("warm_start", warm_start, Layout, str, None)
    typed("checkpoint", checkpoint, str, os.PathLike, None)
    if keep_positions and warm_start is None:
        raise InputError("keeping a warm start's positions needs a warm start")
    _check_land(problem, method, method_named(method).kind == "free")
    _check_land(problem, "polish", polish)
    _check_land(problem, "keeping a warm start's positions", keep_positions)
    run = open_run(problem, method, options)
    if certificate:
        from wflo.solvers.exact.certificate.keeping import certify, check_certifiable

        if checkpoint is None:
            raise InputError("a certificate needs a folder: give --out, or checkpoint in Python")
        check_certifiable(problem, method)
        certify(run)
    if isinstance(warm_start, Layout):
        set_start(run, lambda: warm_start, keep_positions)
    with nullcontext() if checkpoint is None else keeping(run, checkpoint, method, polish):
        if isinstance(warm_start, str):
            find_start(run, warm_start, keep_positions, progress)
        result = execute(run, method, polish, progress, checks, baseline, checkpoint)
    return run.problem, with_late_notes(result, run)


def _check_land(problem: Problem, what: str, wanted: bool) -> None:
    if problem.require_site().area is None and wanted:
        raise InputError(
            f"{problem.name}: {what} puts turbines between the site's points, "
            "so the site needs a boundary"
        )
