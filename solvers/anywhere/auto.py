"""`auto` where turbines may stand anywhere: the best layout found, and a bound on the land."""

import math
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from wflo.models.errors import InputError
from wflo.models.layout import Layout
from wflo.solvers.anywhere.array import Arrays
from wflo.solvers.anywhere.bound import LandBound
from wflo.solvers.free.continuous import Continuous
from wflo.solvers.grid.search import improve
from wflo.solvers.runtime.run import Run, Stopped
from wflo.solvers.runtime.threads import together

_ARRAY_SHARE, _GRID_SHARE, _BOUND_SHARE = 0.04, 0.06, 0.35
_LONGEST_S = 600.0
"""The shares are of the time left, but of no more than this."""

_MOST_GRID_WORK = 3e6
"""Pairs of candidates times directions, for each second given, beyond which the grid is skipped."""


def auto(run: Run) -> None:
    """Start the free search from the best array and grid layout, and bound the land beside it."""
    run.limit(run.problem.goal.sign * math.inf)
    if run.options.scheduler:
        run.notes.append("the scheduler is not used: on all the land, auto works on this machine")
    threads, bound = run.options.threads, LandBound(run)
    # The threads are ours to share out, so the linear algebra must not start its own.
    with threadpool_limits(1, "blas"):
        bound.advance(lambda: run.should_stop() or math.isfinite(run.land_bound or 0))
        run.check()
        if threads > 1:
            together(run, [lambda: _search(run, bound), lambda: bound.advance(run.should_stop)])
        else:
            _search(run, bound)


def _search(run: Run, bound: LandBound) -> None:
    """Search in spells of growing length. On one thread, the bound has a turn between them."""
    threads, whole = run.options.threads, min(run.remaining, _LONGEST_S)
    free, spell = Continuous(run), 0.03 * whole
    run.phase = "trying arrays"
    starts = [_array(run, _ARRAY_SHARE * whole)]
    run.phase = "searching"
    starts.append(_on_grid(run, _GRID_SHARE * whole, max(threads - 1, 1)))
    for start in starts:
        if start is not None:
            free.feed(start)
    while not run.should_stop():
        last = run.remaining < 3 * spell
        spell = run.remaining if last else spell
        if threads == 1 and not bound.finished:
            run.phase = "bounding"
            bound.advance(run.until(_BOUND_SHARE * spell))
        began, done = run.seconds, run.evaluations
        seconds = math.inf if last else spell * (1 if threads > 1 else 1 - _BOUND_SHARE)
        free.advance(seconds, threads if bound.finished else max(threads - 1, 1))
        if run.evaluations == done and run.seconds - began < 0.5 * spell:
            break  # It has no start, or no evaluations left.
        spell = min(3 * spell, _LONGEST_S)
    if threads == 1:
        bound.advance(run.should_stop)


def _array(run: Run, seconds: float) -> Layout | None:
    """The best array, which is also kept for the report and for a resumed run."""
    if "array" in run.restored:
        return None
    search = Arrays(run)
    search.advance(run.until(seconds))
    if (best := search.best) is not None:
        arrays = {"x_m": best.x_m, "y_m": best.y_m, "type": np.array(best.type)}
        run.kept["array"] = lambda: arrays
    return best


def _on_grid(run: Run, seconds: float, threads: int) -> Layout | None:
    """The grid search's layout. It is good at discrete choices, such as types and owners."""
    problem, site = run.problem, run.problem.require_site()
    wind = problem.wind
    size = len(site.x_m) * len(problem.turbines)
    if size**2 * len(np.unique(wind.direction_deg)) > _MOST_GRID_WORK * seconds * 10:
        return None
    options = replace(run.options, time_limit=seconds, threads=threads, gap=0.0, scheduler=None)
    inner = Run(problem, options, parent=run)
    try:
        if len(inner.tables.candidates):
            improve(inner, math.inf, threads)
    except (Stopped, InputError):  # The grid is too large for the time or the memory.
        pass
    run.count(evaluations=inner.evaluations)
    if inner.best is None:
        return None
    run.offer_layout(inner.best.layout)
    return inner.best.layout
