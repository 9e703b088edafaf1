"""Handing a layout, or a heuristic's result, to a method as its start."""

from dataclasses import replace

import numpy as np

from wflo.models.area import Area
from wflo.models.checks import TOLERANCE_M
from wflo.models.errors import InputError, located
from wflo.models.evaluation import without_built
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.tables.build import build_tables
from wflo.models.violations import ON_POINT_M
from wflo.solvers.methods import METHODS, method_named
from wflo.solvers.runtime.run import Run

HEURISTIC_SHARE = 0.25
"""The share of the time limit that a heuristic gets for a warm start."""


def heuristic_run(problem: Problem, name: str, run: Run) -> Run:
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
    assert site.area is not None
    apart = layout.distances_m(site.x_m, site.y_m).min(axis=1) > TOLERANCE_M
    repeats = np.triu(layout.distances_m(layout.x_m, layout.y_m) <= TOLERANCE_M, 1).any(axis=0)
    new = layout.take(apart & ~repeats & site.area.contains(layout.x_m, layout.y_m))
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
    if free and run.offer_layout(layout):
        return
    # What the candidates allow says nothing about free positions, so such a run adopts no tables.
    tables = build_tables(run.problem, run.options.threads, run.check) if free else run.tables
    chosen, notes = snap(tables, layout)
    run.notes += notes
    if chosen is not None and free:
        run.offer_layout(tables.candidates.layout(chosen))
    elif chosen is not None:
        run.offer(chosen)
