"""Dividing a full farm into nested sub-farms, from the last stage back to the first."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.models.errors import InputError, located
from wflo.models.evaluation import evaluate
from wflo.models.flow_kernel import FastFlow
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.solvers.runtime.result import Result, finite
from wflo.solvers.runtime.run import OPTIMAL_GAP
from wflo.studies.stages.ga import micro_ga
from wflo.studies.stages.study import Study
from wflo.studies.stages.subfarm import Limit, costs_of, subfarm_problem

_METHODS = (("auto", 0.35), ("highs", 1.0))
"""Each with its share of the time left. Where most of a farm is kept, HiGHS bounds it closer."""

_SMALL_FARM = 20
"""Up to this many turbines the tree is soon done, and gets all the time."""


def nested_stages(
    study: Study, problem: Problem, farm: Layout, limits: list[Limit], exact: bool
) -> tuple[Ints, list[dict[str, Any]]]:
    """Each turbine's stage, from 0, and the fields of each `Stage` that the search knows."""
    stage_of = np.full(len(farm), len(limits) - 1)
    extras: list[dict[str, Any]] = [{"budget": limit.budget} for limit in limits]
    for stage in reversed(range(len(limits) - 1)):
        standing, limit = np.flatnonzero(stage_of == stage + 1), limits[stage]
        larger, name = farm.take(standing), f"stage {stage + 1}"
        study.begin(name, share=1 / (stage + 1))
        with located(name):
            members = _by_micro_ga(study, problem, larger, limit, stage, 0.5 if exact else 1.0)
        if exact:
            members, proof = _exactly(study, problem, larger, limit, members)
            extras[stage] |= proof
        stage_of[standing[members]] = stage
    return stage_of, extras


def _by_micro_ga(
    study: Study, problem: Problem, farm: Layout, limit: Limit, stage: int, share: float
) -> Bools:
    """The micro-GA's choice within a share of the stage's time, after one generation at least."""
    costs = costs_of(problem, farm)
    alone = np.eye(len(farm), dtype=bool)
    if limit.budget is not None and not costs.within(alone, limit.budget).any():
        raise InputError(
            f"a budget of {limit.budget:.10g} pays for no turbine of the next stage's farm; "
            f"the cheapest costs {costs.of(alone).min():.10g}"
        )
    fitness = _fitness(problem, farm, costs.each)
    choices = micro_ga(fitness, costs, limit, study.run.rng(stage))
    return study.last_of(choices, share, "micro-GA")


def _fitness(problem: Problem, farm: Layout, cost: Floats) -> Callable[[Bools], Floats]:
    """A function that rates sub-farms (rows) by their objective, signed so that more is better."""
    flow, goal, turbines = FastFlow(problem), problem.goal, problem.turbines_of(farm)
    names, known = [turbine.name for turbine in problem.types], dict[bytes, float]()
    kind = np.array([names.index(turbine.name) for turbine in turbines])
    hub, radius = np.transpose([(turbine.hub_height_m, turbine.radius_m) for turbine in turbines])

    def rate(members: Bools) -> float:
        key = members.tobytes()
        if key not in known:
            x, y = farm.x_m[members], farm.y_m[members]
            power = flow.power_kw(x, y, kind[members], hub[members], radius[members])
            score = power - goal.charge_per_cost * float(members @ cost)
            known[key] = goal.sign * goal.value(score, int(members.sum()) + len(problem.built))
        return known[key]

    return lambda strings: np.array([rate(members) for members in strings])


def _exactly(
    study: Study, problem: Problem, farm: Layout, limit: Limit, start: Bools
) -> tuple[Bools, dict[str, Any]]:
    """The best of `start` and the solvers' choices, with their tightest bound if they have one."""
    sign, members, bounds = problem.goal.sign, start, []
    value = ga_value = evaluate(problem, farm.take(start)).objective
    for result in _results(study, problem, farm, limit, start):
        bounds += [] if result.bound is None else [sign * result.bound]
        if result.layout:
            chosen = farm.distances_m(result.layout.x_m, result.layout.y_m).argmin(axis=0)
            found = np.isin(np.arange(len(farm)), chosen)
            if sign * (other := evaluate(problem, farm.take(found)).objective) > sign * value:
                members, value = found, other
    proof: dict[str, Any] = {"ga_objective": finite(ga_value)}
    if bounds:
        bound = sign * max(min(bounds), sign * value)
        spread = abs(bound - value)
        gap = finite(spread / abs(value)) if value else (None if spread else 0.0)
        status = "optimal" if gap is not None and gap <= OPTIMAL_GAP else "feasible"
        proof |= {"bound": bound, "gap": gap, "status": status}
    return members, proof


def _results(
    study: Study, problem: Problem, farm: Layout, limit: Limit, start: Bools
) -> Iterator[Result]:
    """The results of `_METHODS` in turn until one finishes; none if the farm is too large."""
    try:
        sub, typed = subfarm_problem(problem, farm, limit)
        best: Layout | None = typed.take(start)
        for method, share in _METHODS if len(farm) > _SMALL_FARM else (("auto", 1.0),):
            if study.stop_reason == "interrupted":
                return
            result = study.solve(sub, method, share, best)
            yield result
            if result.stop_reason != "time_limit":
                return
            best = result.layout or best
    except InputError as error:
        study.note(f"{study.step} may lack a bound: {error}")
