"""`plan_stages`: a farm that is built in stages, after DuPont and Cagan (2013, 2016)."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from wflo.models.area import Shape
from wflo.models.checks import TOLERANCE_M, typed
from wflo.models.errors import InputError, located, unknown
from wflo.models.evaluation import without_built
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.serial import problem_hash
from wflo.models.violations import violations
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.run import Progress
from wflo.studies.stages.land import given_plots
from wflo.studies.stages.nested import nested_stages
from wflo.studies.stages.result import Staging, figures_by_stage
from wflo.studies.stages.schedule import Schedule, schedule_of
from wflo.studies.stages.study import Study
from wflo.studies.stages.weighted import shares_of, weighted_stages

WAYS = ("exact", "full-farm", "weighted")


def plan_stages(
    problem: Problem,
    way: str = "exact",
    *,
    stages: int | None = None,
    sizes: Sequence[int] | None = None,
    budgets: Sequence[float] | None = None,
    layout: Layout | None = None,
    method: str | None = None,
    weights: Sequence[float] | None = None,
    plots: Sequence[str | Shape] | None = None,
    time_limit: float = 60.0,
    gap: float = 0.0,
    threads: int | None = None,
    seed: int = 0,
    max_evaluations: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Staging:
    """Decide which turbines are built in which stage.

    Each stage adds one of `sizes`, or has one of `budgets` to spend along with what is left from
    before. With neither there are `stages` of equal size, four by default.

    The ``full-farm`` way takes the full `layout`, or finds one by `method`, and a micro-GA chooses
    each earlier stage from the next. The ``exact`` way goes on from that choice to a proof or a
    gap. The ``weighted`` way puts each stage on one of `plots` (shapes or names of zones; strips by
    default), and optimises the sum of the stages' objectives times `weights`.

    `time_limit` covers the whole study, and `max_evaluations` each search for positions.
    """
    if not typed("problem", problem, Problem).goal.decided:
        raise InputError(
            f"stages cannot be planned for the objective {problem.goal.name}, which prices a farm "
            "that is built at once; choose energy or profit"
        )
    typed("layout", layout, Layout, None)
    _check_way(problem, way, layout=layout, method=method, weights=weights, plots=plots)
    schedule = schedule_of(problem, stages, sizes, budgets, weights=weights, plots=plots)
    shares = None if weights is None else shares_of(weights)
    shapes = None if plots is None else given_plots(problem, plots)
    study = Study(problem, Options.given(time_limit, gap, threads, seed, max_evaluations), progress)
    if way == "weighted":
        figures = _weighted(study, problem, schedule, shares, shapes)
    else:
        figures = _nested(study, problem, schedule, layout, method, way == "exact")
    return Staging(
        way=way,
        stop_reason=study.stop_reason,
        sense=problem.goal.sense,
        **figures,
        seconds=study.run.seconds,
        seed=study.run.options.seed,
        case=problem.name,
        objective_kind=problem.objective.kind,
        problem_hash=problem_hash(problem),
        notes=study.notes,
        warnings=study.warnings,
    )


def _check_way(problem: Problem, way: str, **given: object) -> None:
    if way not in WAYS:
        raise unknown("way", way, WAYS)
    for name in ("layout", "method") if way == "weighted" else ("weights", "plots"):
        if given[name] is not None:
            raise InputError(f"the {way} way takes no {name}")
    if given["layout"] is not None and given["method"] is not None:
        raise InputError("give a layout, or a method to find one, not both")
    if way == "weighted" and problem.require_site().area is None:
        raise InputError("the weighted way needs a site with a boundary or parcels")


def _nested(
    study: Study,
    problem: Problem,
    schedule: Schedule,
    layout: Layout | None,
    method: str | None,
    exact: bool,
) -> dict[str, Any]:
    if layout is None:
        full = schedule.constrain(problem, study.notes)
        farm = _full_farm(study, full, method, share=1.0 if schedule.stages == 1 else 0.5)
    else:
        farm = _given_farm(study, problem, layout)
    if not farm:
        return {}
    limits = schedule.limits_for(problem, farm)
    return figures_by_stage(problem, farm, *nested_stages(study, problem, farm, limits, exact))


def _weighted(
    study: Study,
    problem: Problem,
    schedule: Schedule,
    shares: Sequence[float] | None,
    plots: Sequence[Shape] | None,
) -> dict[str, Any]:
    full = schedule.constrain(problem, study.notes)
    count, most = full.constraints.count_range
    if count != most:
        count = len(_full_farm(study, full, "eps", share=1 / 3) or ())
        if not count:
            return {}
        study.note(f"the count of {count} comes from a pattern search without stages")
    found = weighted_stages(study, full, schedule.sizes_for(count), schedule.budgets, shares, plots)
    if found is None:
        return {}
    figures = figures_by_stage(problem, *found)
    terms = [(stage.weight, stage.objective) for stage in figures["stages"] if stage.weight]
    if all(value is not None for _, value in terms):
        figures["weighted_objective"] = sum(weight * value for weight, value in terms)
    return figures


def _full_farm(study: Study, problem: Problem, method: str | None, share: float) -> Layout | None:
    site = problem.require_site()
    method = method or ("eps" if site.area and not site.anywhere else "auto")
    study.begin("full farm", share)
    result = study.solve(problem, method)
    study.note(*result.notes)
    return result.layout


def _given_farm(study: Study, problem: Problem, layout: Layout) -> Layout:
    """The new turbines of the user's layout. Broken rules are noted: the layout is theirs."""
    with located("layout"):
        farm = without_built(problem, layout)
        if not len(farm):
            raise InputError("it has no new turbine")
        x, y = (np.append(getattr(farm, v), getattr(problem.neighbours, v)) for v in ("x_m", "y_m"))
        for index in np.flatnonzero((farm.distances_m(x, y) <= TOLERANCE_M).sum(axis=1) > 1):
            raise InputError(f"two turbines stand at ({x[index]:.10g}, {y[index]:.10g})")
        study.warn(*(f"the layout breaks a rule: {one}" for one in violations(problem, farm)))
    return farm
