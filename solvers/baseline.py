"""The regular layout with which a result is compared."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from wflo.models.cross_checks import cross_checks
from wflo.models.errors import InputError
from wflo.models.evaluation import Evaluation
from wflo.models.problem import Problem
from wflo.solvers.methods import method_named
from wflo.solvers.runtime.checkpoint.layouts import kept_layout
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.result import figures_of
from wflo.solvers.runtime.run import Progress, Run
from wflo.solvers.runtime.supervise import supervise

ARRAY, CHECKERBOARD = "array", "checkerboard"
_LEAST_S, _MOST_S, _SHARE = 1.0, 3.0, 0.04


def baseline_method(problem: Problem, free: bool) -> str:
    """The best array for a layout that was `free` to stand anywhere, or else a checkerboard.

    So the baseline has the same freedom as the layout, and a bound on the one covers the other.
    """
    site = problem.require_site()
    return ARRAY if site.area and (free or site.anywhere) else CHECKERBOARD


def baseline_seconds(time_limit: float) -> float:
    """The time to set aside for a baseline that the search does not find on its way."""
    return min(_SHARE * time_limit, _MOST_S)


def regular_run(problem: Problem, method: str, count: int, options: Options) -> Run:
    """A run for a regular layout of `count` turbines."""
    if problem.constraints.count != count:
        problem = problem.with_constraints(count=count)
    run = Run(problem, replace(options, gap=0.0, max_evaluations=None, scheduler=None))
    run.phase = method
    return run


def baseline_of(
    run: Run, method: str, progress: Callable[[Progress], None] | None
) -> Evaluation | None:
    """The baseline for a finished run's layout, or None if none is found in a few seconds."""
    assert run.best
    seconds = min(max(run.options.time_limit - run.seconds, _LEAST_S), _MOST_S)
    options = replace(run.options, time_limit=seconds)
    inner = regular_run(run.problem, method, len(run.best.layout), options)
    if method == ARRAY and (found := kept_layout(run, ARRAY)) and inner.offer_layout(found):
        return inner.best
    if method == CHECKERBOARD and inner.problem is run.problem and len(run.ceiling):
        inner.adopt(run.tables)
    return regular_layout(inner, method, progress)


def regular_layout(
    run: Run, method: str, progress: Callable[[Progress], None] | None = None
) -> Evaluation | None:
    """What a baseline's method finds in a `regular_run`."""
    try:
        supervise(run, lambda: method_named(method).load()(run), progress)
    except InputError:
        return None
    if run.stop_reason == "interrupted":
        raise KeyboardInterrupt
    return run.best


def baseline_data(problem: Problem, method: str, found: Evaluation) -> dict[str, Any]:
    """The content of `Result.baseline`."""
    checks = cross_checks(problem, found.layout)
    return {"method": method, **figures_of(problem, found), "cross_checks": checks}
