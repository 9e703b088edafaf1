"""Handing a layout, or a heuristic's result, to a method as its start."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wflo.models.area import Area
from wflo.models.checks import TOLERANCE_M
from wflo.models.errors import InputError, located
from wflo.models.evaluation import evaluate, without_built
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.tables.build import build_tables
from wflo.models.violations import ON_POINT_M
from wflo.solvers.methods import METHODS, method_named
from wflo.solvers.runtime.checkpoint.layouts import keep_layout, kept_layout
from wflo.solvers.runtime.run import Progress, Run
from wflo.solvers.runtime.supervise import supervise

HEURISTIC_SHARE = 0.25
"""The share of the time limit that a heuristic gets for a warm start."""

_START, _TO_ADD = "warm_start", "warm_start_to_add"
"""Where checkpoints hold a start until it is taken, or until its positions are added."""


def leaves_candidates(problem: Problem, method: str) -> bool:
    """Whether a method puts this problem's turbines between the candidates."""
    chosen = method_named(method, problem.require_site().anywhere)
    return chosen.kind == "free" or chosen is not method_named(method)


def set_start(run: Run, current: Callable[[], Layout | None], keep_positions: bool) -> None:
    """Give a run its start. A run that is killed before it has taken it resumes from there."""
    keep_layout(run, _TO_ADD if keep_positions else _START, current)


def has_start(run: Run) -> bool:
    """Whether a start is still to be taken."""
    return any(kept_layout(run, key) is not None for key in (_START, _TO_ADD))


def find_start(
    run: Run, name: str, keep_positions: bool, progress: Callable[[Progress], None] | None
) -> None:
    """Let a heuristic find the run's start."""
    inner = _heuristic_run(run.problem, name, run)
    set_start(run, lambda: inner.best.layout if inner.best else None, keep_positions)
    supervise(inner, lambda: method_named(name).load()(inner), progress)
    run.count(evaluations=inner.evaluations)
    found = f"reached {inner.best.objective:.9g}" if inner.best else "found no layout"
    run.notes.append(f"warm start: {name} {found}")
    if inner.stop_reason == "interrupted":
        if inner.best:
            run.offer_layout(inner.best.layout)
        run.stop("interrupted")


def widen(run: Run) -> None:
    """Add the positions of the run's start to its problem's points, if that was asked for."""
    if (layout := kept_layout(run, _TO_ADD)) is not None:
        set_start(run, lambda: layout, keep_positions=False)
        run.problem, notes = with_positions(run.problem, layout)
        run.notes += notes
        run.kept[_TO_ADD] = dict


def take_start(run: Run, free: bool) -> None:
    """Offer the run its start, if it has one."""
    if (layout := kept_layout(run, _START)) is not None and run.stop_reason != "interrupted":
        start_from(run, layout, free)
        run.kept[_START] = dict


def _heuristic_run(problem: Problem, name: str, run: Run) -> Run:
    """The run in which a heuristic finds a warm start, within a share of `run`'s time.

    On a site of points alone, a free method may use their convex hull, as its layout is snapped.
    """
    kind, site = method_named(name).kind, problem.require_site()
    if kind == "exact":
        heuristics = ", ".join(key for key, method in METHODS.items() if method.kind != "exact")
        raise InputError(f"a warm start is a layout or one of {heuristics}; {name} is exact")
    if kind == "free" and site.area is None:
        problem = replace(
            problem, site=replace(site, area=Area.around(site.x_m, site.y_m, ON_POINT_M))
        )
    options = replace(run.options, time_limit=HEURISTIC_SHARE * run.options.time_limit)
    return Run(problem, options, parent=run)


def with_positions(problem: Problem, layout: Layout) -> tuple[Problem, list[str]]:
    """The problem with a layout's positions among its points, and notes on what was added."""
    site, layout = problem.require_site(), without_built(problem, layout)
    apart = layout.distances_m(site.x_m, site.y_m).min(axis=1) > TOLERANCE_M
    repeats = np.triu(layout.distances_m(layout.x_m, layout.y_m) <= TOLERANCE_M, 1).any(axis=0)
    new = layout.take(apart & ~repeats & problem.allows(layout.x_m, layout.y_m))
    cost, owner = site.land_under(new)
    taken = set(site.id or ())
    labels = (f"W{number}" for number in range(1, len(taken) + len(new) + 1))
    ids = [label for label in labels if label not in taken][: len(new)]
    wider = replace(
        site,
        x_m=np.concatenate([site.x_m, new.x_m]),
        y_m=np.concatenate([site.y_m, new.y_m]),
        cost=None if site.cost is None else np.concatenate([site.cost, cost]),
        owner=site.owner and (*site.owner, *owner),
        id=site.id and (*site.id, *ids),
    )
    note = f"warm start: {len(new)} of its positions were added to the candidates"
    return replace(problem, site=wider), [note]


def start_from(run: Run, layout: Layout, free: bool) -> None:
    """Offer the layout to the run: as it is to a `free` method if it can, else snapped."""
    from wflo.solvers.grid.snap import snap

    run.phase = "warm start"
    with located("warm start"):
        run.problem.turbines_of(layout)
    if free and (land := run.problem.land):
        # Published layouts stand centimetres outside boundaries that were rounded.
        x, y = land.onto(layout.x_m, layout.y_m)
        moved = replace(layout, x_m=x, y_m=y)
        if evaluate(run.problem, moved).feasible:
            run.offer_layout(moved)
            return
    # What the candidates allow says nothing about free positions, so such a run adopts no tables.
    tables = build_tables(run.problem, run.options.threads, run.check) if free else run.tables
    chosen, notes = snap(tables, layout)
    run.notes += notes
    if chosen is not None and free:
        run.offer_layout(tables.candidates.layout(chosen))
    elif chosen is not None:
        run.offer(chosen)
