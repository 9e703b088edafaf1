"""What a solve returns."""

import math
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from typing import Any

import numpy as np

import wflo
from wflo.models.evaluation import UNROUTED, Evaluation
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.serial import problem_hash
from wflo.solvers.runtime.run import OPTIMAL_GAP, Run

FORMAT = 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A layout, and how far from the best it can be.

    `status` is ``optimal`` (a gap of at most 1e-6), ``feasible``, ``infeasible`` (proven) or
    ``unknown``. `bound_covers` is ``candidates`` or ``land``, and None where there is no `bound`.
    `turbines` lists the new turbines and then the built ones. `polished` is a layout freed from
    the grid, which the bound does not cover. `history` rows are seconds, objective and bound.
    """

    status: str
    stop_reason: str
    sense: str
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    power_kw: float | None = None
    no_wake_power_kw: float | None = None
    aep_gwh: float | None = None
    turbines: list[dict[str, Any]] = field(default_factory=list)
    seconds: float = 0.0
    nodes: int = 0
    evaluations: int = 0
    method: str = ""
    seed: int = 0
    case: str = ""
    objective_kind: str = "energy"
    problem_hash: str = ""
    versions: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    polished: dict[str, Any] | None = None
    cross_checks: dict[str, float] | None = None
    history: list[list[float | None]] = field(default_factory=list)
    bound_covers: str | None = None
    warnings: list[str] = field(default_factory=list)
    solver_calls: dict[str, int] = field(default_factory=lambda: {"highs": 0, "cpsat": 0})
    noise: list[dict[str, Any]] | None = None
    economics: dict[str, Any] | None = None
    cables: list[dict[str, Any]] | None = None
    baseline: dict[str, Any] | None = None

    @property
    def layout(self) -> Layout | None:
        """The new turbines, or None if no layout was found."""
        return None if self.power_kw is None else layout_of(self.turbines)

    def to_dict(self) -> dict[str, Any]:
        """The content of ``result.json``."""
        return {"format": FORMAT, **asdict(self)}


def result_of(run: Run, method: str, bounded: bool) -> Result:
    """The result of a run as it stands. Only a `bounded` method reports a bound."""
    state, best, goal = run.progress(), run.best, run.problem.goal
    bound, gap = (finite(state.bound), finite(state.gap)) if bounded else (None, None)
    status, notes = "unknown", [*run.problem.notes, *run.notes]
    reason = run.stop_reason or "finished"
    if best:
        status = "optimal" if gap is not None and gap <= OPTIMAL_GAP else "feasible"
    elif run.infeasible:
        status, reason = "infeasible", "infeasible"
        notes.append(run.infeasible_because or "no set of candidates keeps all the rules at once")
    if best and best.accounts and best.accounts.unrouted:
        notes.append(UNROUTED)
    if reason in ("optimal", "gap") and not bounded:
        reason = "finished"
    return Result(
        status=status,
        stop_reason=reason,
        sense=goal.sense,
        bound=bound,
        gap=gap,
        bound_covers=None if bound is None else run.bound_covers,
        warnings=[*run.problem.warnings, *run.warnings],
        solver_calls=dict(run.solver_calls),
        **(figures_of(run.problem, best) if best else {}),
        seconds=state.seconds,
        nodes=run.nodes,
        evaluations=run.evaluations,
        method=method,
        seed=run.options.seed,
        case=run.problem.name,
        objective_kind=goal.name,
        problem_hash=problem_hash(run.problem),
        versions={"wflo": wflo.__version__, "numpy": np.__version__, "numba": version("numba")},
        notes=notes,
        history=[
            [past.seconds, finite(past.objective), finite(past.bound) if bounded else None]
            for past in (*run.history, state)
        ],
    )


def figures_of(problem: Problem, evaluation: Evaluation) -> dict[str, Any]:
    """The fields that describe one layout: its objective, its power and its turbines."""
    rows: list[dict[str, Any]] = []
    power, no_wake = evaluation.turbine_power_kw, evaluation.turbine_no_wake_kw
    for group, prefix in ((evaluation.layout, "T"), (problem.built, "B")):
        for index, turbine in enumerate(problem.turbines_of(group)):
            row = {
                "id": group.id[index] if group.id else f"{prefix}{index + 1}",
                "x_m": float(group.x_m[index]),
                "y_m": float(group.y_m[index]),
                "type": turbine.name,
                "power_kw": float(power[len(rows)]),
                "no_wake_power_kw": float(no_wake[len(rows)]),
            }
            if group.hub_height_m is not None or group.diameter_m is not None:
                row |= {"hub_height_m": turbine.hub_height_m, "diameter_m": turbine.diameter_m}
            rows.append(row | ({"built": True} if prefix == "B" else {}))
    return {
        "objective": finite(evaluation.objective),
        "power_kw": evaluation.power_kw,
        "no_wake_power_kw": evaluation.no_wake_power_kw,
        "aep_gwh": evaluation.aep_gwh,
        "turbines": rows,
        "noise": evaluation.noise,
        "economics": evaluation.economics,
        "cables": evaluation.cables,
    }


def layout_of(turbines: list[dict[str, Any]]) -> Layout:
    """The new turbines among a result's rows."""
    new = [row for row in turbines if not row.get("built")]
    names = ["x_m", "y_m", "type", "id"]
    if new and "hub_height_m" in new[0]:
        names += ["hub_height_m", "diameter_m"]
    columns: dict[str, Any] = {name: [row[name] for row in new] for name in names}
    return Layout(**columns)


def finite(value: float | None) -> float | None:
    """A plain float, or None for what JSON cannot hold."""
    return float(value) if value is not None and math.isfinite(value) else None
