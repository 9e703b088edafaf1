"""What a staging study returns."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from wflo.models.checks import Ints
from wflo.models.evaluation import evaluate
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.solvers.runtime.result import figures_of, finite, layout_of
from wflo.studies.stages.subfarm import costs_of

FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Stage:
    """The farm as it stands at the end of one stage.

    `count`, the means and `cost` cover the new turbines of this stage and all before it; power and
    objective also cover those that stood already. `budget` is what this stage and the earlier ones
    may cost together. `bound` covers the sub-farms of the next stage's farm, and `ga_objective` is
    the micro-GA's choice among the same. `plot` lists the corners of the stage's land.
    """

    stage: int
    count: int
    added: int
    objective: float | None
    power_kw: float
    aep_gwh: float
    mean_hub_height_m: float
    mean_radius_m: float
    cost: float
    budget: float | None = None
    status: str = "feasible"
    bound: float | None = None
    gap: float | None = None
    ga_objective: float | None = None
    weight: float | None = None
    plot: list[list[float]] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Staging:
    """A farm and the order in which it is built. `stages` is empty if no farm was found.

    `turbines` are the full farm's, as in a `Result`, each with its `stage`: 0 if it stood already.
    """

    way: str
    stop_reason: str
    sense: str
    stages: list[Stage] = field(default_factory=list)
    turbines: list[dict[str, Any]] = field(default_factory=list)
    weighted_objective: float | None = None
    seconds: float = 0.0
    seed: int = 0
    case: str = ""
    objective_kind: str = "energy"
    problem_hash: str = ""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def layout(self, stage: int | None = None) -> Layout:
        """The new turbines that stand at the end of a stage, or of the last."""
        return layout_of([row for row in self.turbines if stage is None or row["stage"] <= stage])

    def to_dict(self) -> dict[str, Any]:
        """The content of ``stages.json``."""
        return {"format": FORMAT, **asdict(self)}


def figures_by_stage(
    problem: Problem, farm: Layout, stage_of: Ints, extras: list[dict[str, Any]]
) -> dict[str, Any]:
    """The `stages` and `turbines` of a farm. `stage_of` counts from 0; `extras` are per stage."""
    turbines, costs = problem.turbines_of(farm), costs_of(problem, farm)
    sizes = np.array([(turbine.hub_height_m, turbine.radius_m) for turbine in turbines])
    stages = []
    for index, extra in enumerate(extras):
        standing = stage_of <= index
        evaluation = evaluate(problem, farm.take(standing))
        stage = Stage(
            stage=index + 1,
            count=int(standing.sum()),
            added=int((stage_of == index).sum()),
            objective=finite(evaluation.objective),
            power_kw=evaluation.power_kw,
            aep_gwh=evaluation.aep_gwh,
            mean_hub_height_m=float(sizes[standing, 0].mean()),
            mean_radius_m=float(sizes[standing, 1].mean()),
            cost=float(costs.of(standing)),
            **extra,
        )
        stages.append(stage)
    numbers = [*(stage_of + 1).tolist(), *[0] * len(problem.built)]
    rows = figures_of(problem, evaluation)["turbines"]
    rows = [row | {"stage": number} for row, number in zip(rows, numbers, strict=True)]
    return {"stages": stages, "turbines": rows}
