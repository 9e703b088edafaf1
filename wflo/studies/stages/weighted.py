"""Stages on adjacent plots, found at once by pattern search on a weighted sum of objectives."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from wflo.models.area import Shape
from wflo.models.checks import Ints, number
from wflo.models.constraints import BUDGET_TOLERANCE, Zone
from wflo.models.errors import InputError
from wflo.models.evaluation import evaluate
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.solvers.free.eps.method import improvements
from wflo.solvers.free.eps.trials import Weighting
from wflo.solvers.runtime.run import Run
from wflo.studies.stages.land import strips
from wflo.studies.stages.study import Study


def shares_of(weights: Sequence[float]) -> list[float]:
    """The user's weights, scaled to add up to 1."""
    checked = [number("each weight", weight, 0) for weight in weights]
    if not any(checked):
        raise InputError("weights needs an entry above 0")
    return [weight / sum(checked) for weight in checked]


def weighted_stages(
    study: Study,
    problem: Problem,
    sizes: Sequence[int],
    budgets: Sequence[float] | None,
    shares: Sequence[float] | None,
    plots: Sequence[Shape] | None,
) -> tuple[Layout, Ints, list[dict[str, Any]]] | None:
    """The farm, each turbine's stage from 0, and each stage's fields; None if none is found."""
    shapes, shares = plots or strips(problem, sizes), shares or [1 / len(sizes)] * len(sizes)
    totals = np.cumsum(budgets or []).tolist()
    goal = Weighting(tuple(shares), tuple(total * (1 + BUDGET_TOLERANCE / 2) for total in totals))
    zones = [Zone(f"plot {n + 1}", shapes[n], size, size) for n, size in enumerate(sizes)]
    staged = problem.with_constraints(count=sum(sizes), zones=(*problem.constraints.zones, *zones))
    found: list[tuple[Layout, Ints]] = []

    def search(run: Run) -> None:
        for layout, stage_of in improvements(run, goal, shapes):
            if evaluate(staged, layout).feasible:
                found.append((layout, stage_of))

    study.begin("all stages", share=1.0)
    study.supervise(staged, search)
    if not found:
        study.note(f"the plots must hold {', '.join(map(str, sizes))} turbines")
        return None
    extras = [
        {
            "weight": share,
            "budget": totals[stage] if totals else None,
            "plot": shapely.get_coordinates(shapely.get_exterior_ring(shape.geometry)).tolist(),
        }
        for stage, (share, shape) in enumerate(zip(shares, shapes, strict=True))
    ]
    return *found[-1], extras
