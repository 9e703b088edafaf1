"""One run from its start to its result: the method, then polish, baseline and cross-checks."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from wflo.models.cross_checks import cross_check_seconds, cross_checks
from wflo.models.errors import InputError
from wflo.models.evaluation import Evaluation
from wflo.models.problem import Problem
from wflo.solvers.baseline import (
    ARRAY,
    baseline_data,
    baseline_method,
    baseline_of,
    baseline_seconds,
)
from wflo.solvers.methods import method_named
from wflo.solvers.money.finish import finish, finishing_share
from wflo.solvers.runtime.checkpoint.layouts import POLISHED, keep_layout, kept_layout
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.result import Result, figures_of, result_of
from wflo.solvers.runtime.run import Progress, Run
from wflo.solvers.runtime.supervise import supervise
from wflo.solvers.warm_start import leaves_candidates, take_start, widen

POLISH_SHARE = 0.15
"""The share of the time limit that is kept for polishing."""

Watcher = Callable[[Progress], None] | None


def open_run(problem: Problem, method: str, options: Options) -> Run:
    """A new run. One that is to bound the land never shows what holds for the candidates alone."""
    run = Run(problem, options)
    if _bounds_land(problem, method):
        run.limit(problem.goal.sign * math.inf)
    return run


def execute(
    run: Run,
    method: str,
    polish: bool = False,
    progress: Watcher = None,
    checks: bool = True,
    baseline: bool = False,
    folder: str | Path | None = None,
) -> Result:
    """Run a method from any warm start that the run holds, and make its result.

    A certificate, if the run records one, goes to `folder`.
    """
    widen(run)
    problem, limit = run.problem, run.options.time_limit
    anywhere, free = problem.require_site().anywhere, leaves_candidates(problem, method)
    chosen, on_land = method_named(method, anywhere), _bounds_land(problem, method)
    regular, polish = baseline_method(problem, free), polish and not on_land
    baseline = baseline and regular != method
    if run.options.scheduler and not on_land:
        from wflo.solvers.runtime.cluster.use import check_scheduler

        check_scheduler(run)

    def job() -> None:
        take_start(run, free)
        if not run.should_stop():
            chosen.load()(run)

    run.reserved = checks * min((1 + baseline) * cross_check_seconds(problem), 0.2 * limit)
    run.reserved += (baseline and regular == ARRAY and not on_land) * baseline_seconds(limit)
    run.reserved += (polish * POLISH_SHARE + finishing_share(problem, chosen)) * limit
    bounded = on_land or (chosen.kind == "exact" and not anywhere)
    watcher = progress if bounded else _without_bound(progress)
    supervise(run, job, watcher)
    finish(run, chosen, watcher)
    result = _result(run, method, bounded, free)
    if run.witness and folder:
        _write_certificate(run, folder)
    if run.best is None:
        return result
    # Ctrl-C or lack of memory from here on costs only the figures that are still missing.
    with suppress(KeyboardInterrupt, MemoryError):
        last = _polishing(run, run.best, polish, progress)
        if last is not run and last.best:
            result = replace(result, polished=figures_of(problem, last.best), seconds=run.seconds)
        if "interrupted" in (run.stop_reason, last.stop_reason):
            return result
        other = baseline_of(run, regular, _without_bound(progress)) if baseline else None
        if other and on_land and run.offer_layout(other.layout):
            result = _result(run, method, bounded, free)
        if checks:
            result = replace(result, cross_checks=cross_checks(problem, run.best.layout))
        if other:
            result = replace(result, baseline=baseline_data(problem, regular, other))
    return result


def with_late_notes(result: Result, run: Run) -> Result:
    """The result, with what the run has noted since, such as a checkpoint that failed."""
    late = [note for note in dict.fromkeys(run.notes) if note not in result.notes]
    warnings = list(dict.fromkeys([*result.warnings, *run.warnings]))
    # The reason for infeasibility stays last.
    return replace(result, notes=[*late, *result.notes], warnings=warnings)


def _bounds_land(problem: Problem, method: str) -> bool:
    return leaves_candidates(problem, method) and method_named(method).kind == "exact"


def _without_bound(progress: Watcher) -> Watcher:
    return progress and (lambda state: progress(state._replace(bound=None, gap=None)))


def _result(run: Run, method: str, bounded: bool, free: bool) -> Result:
    """Where turbines may stand anywhere, what a method proves of the grid is not passed on."""
    site, result = run.problem.require_site(), result_of(run, method, bounded)
    if not site.anywhere or run.bound_covers == "land":
        return result
    notes = result.notes
    if result.status == "infeasible":
        result, notes = replace(result, status="unknown", stop_reason="finished"), notes[:-1]
    if not free:
        notes.append(
            f"{method} searched only a grid of {len(site.x_m):,} points, and so gives no bound; "
            "auto searches and bounds all the land, and --no-anywhere asks about the grid alone"
        )
    return replace(result, notes=notes)


def _write_certificate(run: Run, folder: str | Path) -> None:
    from wflo.solvers.exact.certificate.keeping import write_certificate

    try:
        write_certificate(run, folder)
    except InputError as error:
        run.warn(f"there is no certificate: {error}")


def _polishing(run: Run, best: Evaluation, search: bool, progress: Watcher) -> Run:
    """The run that holds the best layout off the candidates, or `run` itself if there is none.

    One from before a resumption stands until it is beaten.
    """
    earlier, search = kept_layout(run, POLISHED), search and run.stop_reason != "interrupted"
    if not search and earlier is None:
        return run
    left = max(run.options.time_limit - run.seconds, run.reserved / 2)
    inner = Run(run.problem, replace(run.options, time_limit=left))
    inner.phase = "polishing"
    for layout in (earlier, best.layout):
        if layout is not None:
            inner.offer_layout(layout)
    keep_layout(run, POLISHED, lambda: inner.best.layout if inner.best else None)
    if search and (start := inner.best):
        from wflo.solvers.free.polish import polish

        supervise(inner, lambda: polish(inner, start.layout), progress)
    return inner
