"""A layout scored again under the assumptions most likely to flatter it. No bound covers these."""

from dataclasses import replace

import numpy as np

from wflo.models.evaluation import mean_power_kw, without_built
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.wakes import MODELS
from wflo.models.wakes.wake import Wake

_WORTH_COMPILING = 4e6
"""States times pairs of turbines above which the compiled model scores the variants."""


def cross_checks(problem: Problem, layout: Layout) -> dict[str, float]:
    """Mean power with the other thrust rule, in steps of 1 degree, and under `other_wakes`.

    The second is left out where the directions are that fine already, or are no sectors.
    """
    variants = {}
    if "thrust" not in problem.wake.formula.fixed:
        other = "local" if problem.wake.thrust == "free" else "free"
        variants[f"{other}_thrust_power_kw"] = with_thrust(problem, other)
    fine = problem.wind.split(1.0)
    if len(fine.speed_ms) > len(problem.wind.speed_ms):
        variants["one_degree_power_kw"] = replace(problem, wind=fine)
    found = {name: _power_kw(variant, layout) for name, variant in variants.items()}
    return found | under_other_wakes(problem, layout)


def other_wakes(problem: Problem) -> list[Wake]:
    """The main wake models but the problem's own, with their usual constants and local thrust.

    One that needs the turbulence is left out where the case gives none.
    """
    return [
        Wake(model.name, thrust="local", **model.cross_check)
        for model in MODELS.values()
        if model.cross_check is not None and model is not problem.wake.formula
        if problem.wind.turbulence_intensity or not model.needs_turbulence
    ]


def under_other_wakes(problem: Problem, layout: Layout) -> dict[str, float]:
    """Mean power under each of `other_wakes`, keyed ``MODEL_power_kw``."""
    return {
        f"{wake.model}_power_kw": _power_kw(replace(problem, wake=wake), layout)
        for wake in other_wakes(problem)
    }


def cross_check_seconds(problem: Problem) -> float:
    """About how long `cross_checks` will take, so that a time limit can allow for it."""
    turbines = problem.constraints.count_range[0] + len(problem.built) + len(problem.neighbours)
    directions = len(np.unique(problem.wind.direction_deg))
    return 3e-7 * directions * (1 + len(other_wakes(problem))) * turbines**2


def with_thrust(problem: Problem, thrust: str) -> Problem:
    """The problem with thrust at the ``free`` or the ``local`` speed, if its model can."""
    if problem.wake.thrust == thrust:
        return problem
    return replace(problem, wake=replace(problem.wake, thrust=thrust))


def _power_kw(problem: Problem, layout: Layout) -> float:
    layout = without_built(problem, layout)
    turbines = len(layout) + len(problem.built) + len(problem.neighbours)
    if len(problem.wind.speed_ms) * turbines**2 < _WORTH_COMPILING:
        return float(mean_power_kw(problem, layout)[1].sum())
    from wflo.models.flow_kernel import FastFlow

    return FastFlow(problem).layout_kw(layout)
