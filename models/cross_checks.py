"""A layout scored again under the two assumptions most likely to flatter it."""

from dataclasses import replace

from wflo.models.evaluation import evaluate
from wflo.models.layout import Layout
from wflo.models.problem import Problem


def cross_checks(problem: Problem, layout: Layout) -> dict[str, float]:
    """Mean power with the other thrust model, and with sectors split into steps of 1 degree.

    The second is left out where the directions are no sectors, and so cannot be split.
    """
    other = "local" if problem.wake.thrust == "free" else "free"
    variants = {f"{other}_thrust_power_kw": with_thrust(problem, other)}
    fine = problem.wind.split(1.0)
    if fine is not problem.wind:
        variants["one_degree_power_kw"] = replace(problem, wind=fine)
    return {name: evaluate(variant, layout).power_kw for name, variant in variants.items()}


def cross_check_seconds(problem: Problem) -> float:
    """About how long `cross_checks` will take, so that a time limit can allow for it."""
    turbines = problem.constraints.count_range[0] + len(problem.built) + len(problem.neighbours)
    return 1e-4 * turbines**2


def with_thrust(problem: Problem, thrust: str) -> Problem:
    """The problem with thrust at the ``free`` or the ``local`` speed."""
    if problem.wake.thrust == thrust:
        return problem
    return replace(problem, wake=replace(problem.wake, thrust=thrust))
