"""`solve`: wiring a problem, a method and its options together."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

from wflo.models.cross_checks import cross_check_seconds, cross_checks
from wflo.models.errors import InputError
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.solvers.methods import method_named
from wflo.solvers.money.finish import finish, finishing_share
from wflo.solvers.runtime.checkpoint.keeping import keeping
from wflo.solvers.runtime.options import Options, all_threads
from wflo.solvers.runtime.result import Result, figures_of, result_of
from wflo.solvers.runtime.run import Progress, Run
from wflo.solvers.runtime.supervise import supervise
from wflo.solvers.warm_start import heuristic_run, start_from, with_positions

POLISH_SHARE = 0.15
"""The share of the time limit that is kept for polishing."""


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
    is_free = method_named(method).kind == "free"
    _check(problem, method if is_free else "polish" if polish else None)
    if keep_positions and warm_start is None:
        raise InputError("keeping a warm start's positions needs a warm start")
    if keep_positions:
        _check(problem, "keeping a warm start's positions")
    threads = all_threads() if threads is None else threads
    run = Run(problem, Options(time_limit, gap, threads, seed, max_evaluations, scheduler))
    start = _layout_to_start_from(run, warm_start, progress)
    if start is not None and keep_positions:
        run.problem, notes = with_positions(problem, start)
        run.notes += notes
    prepare = None if start is None else partial(start_from, layout=start, free=is_free)
    with nullcontext() if checkpoint is None else keeping(run, checkpoint, method, polish):
        return execute(run, method, prepare=prepare, polish=polish, progress=progress)


def execute(
    run: Run,
    method: str,
    *,
    prepare: Callable[[Run], None] | None = None,
    polish: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Run a method, after `prepare`, and make its result."""
    chosen = method_named(method)
    if run.options.scheduler:
        from wflo.solvers.runtime.cluster.use import check_scheduler

        check_scheduler(run)

    def job() -> None:
        if prepare:
            prepare(run)
        if not run.should_stop():
            chosen.load()(run)

    checking = min(cross_check_seconds(run.problem), 0.2 * run.options.time_limit)
    run.reserved = checking + POLISH_SHARE * run.options.time_limit * polish
    run.reserved += finishing_share(run.problem, chosen) * run.options.time_limit
    supervise(run, job, progress)
    finish(run, chosen, progress)
    bounded = chosen.kind == "exact"
    result = result_of(run, method, bounded)
    if result.layout is None or run.stop_reason == "interrupted":
        return result
    if polish:
        result = _polished(run, result, result.layout, progress)
    assert result.layout is not None
    return replace(result, cross_checks=cross_checks(run.problem, result.layout))


def _check(problem: Problem, off_grid: str | None) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"solve takes a Problem, such as wflo.load gives, not {problem!r}")
    if problem.require_site().area is None and off_grid:
        raise InputError(
            f"{problem.name}: {off_grid} puts turbines between the site's points, "
            "so the site needs a boundary"
        )


def _layout_to_start_from(
    run: Run, warm_start: Layout | str | None, progress: Callable[[Progress], None] | None
) -> Layout | None:
    if warm_start is None or isinstance(warm_start, Layout):
        return warm_start
    inner, method = heuristic_run(run.problem, warm_start, run), method_named(warm_start)
    supervise(inner, lambda: method.load()(inner), progress)
    run.count(evaluations=inner.evaluations)
    found = f"reached {inner.best.objective:.9g}" if inner.best else "found no layout"
    run.notes.append(f"warm start: {warm_start} {found}")
    if inner.stop_reason == "interrupted":
        if inner.best:
            run.offer_layout(inner.best.layout)
        run.stop("interrupted")
    return inner.best.layout if inner.best else None


def _polished(
    run: Run, result: Result, layout: Layout, progress: Callable[[Progress], None] | None
) -> Result:
    from wflo.solvers.free.polish import polish

    left = max(run.options.time_limit - run.seconds, run.reserved / 2)
    inner = Run(run.problem, replace(run.options, time_limit=left))
    inner.phase = "polishing"
    inner.offer_layout(layout)
    supervise(inner, lambda: polish(inner, layout), progress)
    figures = figures_of(run.problem, inner.best) if inner.best else None
    return replace(result, polished=figures, seconds=run.seconds)
