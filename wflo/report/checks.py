"""Cross-checks for a layout that comes without any."""

from dataclasses import replace

from wflo.models.evaluation import evaluate
from wflo.models.layout import Layout
from wflo.models.problem import Problem


def cross_checks(problem: Problem, layout: Layout) -> dict[str, float]:
    """The layout's power under the other thrust model, and with sectors split to 1 degree."""
    other = "free" if problem.wake.thrust == "local" else "local"
    variants = {
        f"{other}_thrust_power_kw": replace(problem, wake=replace(problem.wake, thrust=other))
    }
    if (fine := problem.wind.split(1.0)) is not problem.wind:
        variants["one_degree_power_kw"] = replace(problem, wind=fine)
    return {name: evaluate(variant, layout).power_kw for name, variant in variants.items()}
