"""`auto` where turbines may stand anywhere: the best layout found, and a bound on the land."""

import math
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from wflo.models.errors import InputError
from wflo.models.layout import Layout
from wflo.solvers.anywhere.array import Arrays
from wflo.solvers.anywhere.bound import LandBound
from wflo.solvers.baseline import ARRAY
from wflo.solvers.free.continuous import Continuous
from wflo.solvers.grid.search import improve
from wflo.solvers.runtime.checkpoint.layouts import keep_layout, kept_layout
from wflo.solvers.runtime.run import Run, Stopped
from wflo.solvers.runtime.threads import together

_ARRAY_SHARE, _GRID_SHARE, _FIRST_SPELL = 0.04, 0.04, 0.03
_LONGEST_S = 600.0
"""Those shares are of the time left, but of no more than this."""

_BOUND_SHARE = 0.3
"""On one thread, the bound has this share of each spell."""

_GRID_WORK = 2e7
"""Pairs of candidates times directions, for each second given, beyond which the grid is skipped."""


def auto(run: Run) -> None:
    """Start the free search from the best array and grid layout, and bound the land beside it."""
    run.limit(run.problem.goal.sign * math.inf)
    if run.options.scheduler:
        run.notes.append("the scheduler is not used: on all the land, auto works on this machine")
    bound = LandBound(run)
    jobs = [lambda: _search(run, bound), lambda: bound.advance(run.should_stop)]
    # The threads are ours to share out, so the linear algebra must not start its own.
    with threadpool_limits(1, "blas"):
        together(run, jobs[: run.options.threads])


def _search(run: Run, bound: LandBound) -> None:
    """Search in spells of growing length, on all the threads that the bound leaves."""
    threads, whole = run.options.threads, min(run.remaining, _LONGEST_S)
    free, spell, others = Continuous(run), _FIRST_SPELL * whole, max(threads - 1, 1)
    if threads == 1:
        bound.advance(lambda: run.should_stop() or math.isfinite(run.land_bound or 0))
    run.check()
    if kept_layout(run, ARRAY) is None or run.best is None:
        starts = _array(run, _ARRAY_SHARE * whole), _on_grid(run, _GRID_SHARE * whole, others)
        for start in filter(None, starts):
            free.feed(start)
    while not run.should_stop():
        last = run.remaining < 3 * spell or run.options.max_evaluations
        spell = run.remaining if last else spell
        if threads == 1 and not bound.finished:
            run.phase = "bounding"
            bound.advance(run.until(_BOUND_SHARE * spell))
        free.advance(math.inf if last else spell, threads if bound.finished else others)
        if run.options.max_evaluations:
            return
        spell = min(2.5 * spell, _LONGEST_S)


def _array(run: Run, seconds: float) -> Layout | None:
    """The best array, which is also kept as the result's baseline."""
    run.phase, search = "trying arrays", Arrays(run)
    keep_layout(run, ARRAY, lambda: search.best)
    search.advance(run.until(seconds))
    return search.best


def _on_grid(run: Run, seconds: float, threads: int) -> Layout | None:
    """The grid search's layout. It is good at discrete choices, such as types and owners."""
    problem, site = run.problem, run.problem.require_site()
    size = len(site.x_m) * len(problem.turbines)
    if size**2 * len(np.unique(problem.wind.direction_deg)) > _GRID_WORK * seconds:
        return None
    options = replace(run.options, time_limit=seconds, threads=threads, gap=0.0, scheduler=None)
    run.phase, inner = "searching", Run(problem, options, parent=run)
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
