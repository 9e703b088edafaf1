"""A scored layout as data and as text, with its energy by turbine and by direction."""

from typing import Any

import numpy as np

from wflo.models.evaluation import Evaluation
from wflo.models.problem import Problem
from wflo.models.serial import problem_hash
from wflo.report import summary, text
from wflo.report.sectors import by_direction, sectors_of
from wflo.solvers.runtime.result import figures_of

FORMAT = 1


def evaluation_data(problem: Problem, evaluation: Evaluation) -> dict[str, Any]:
    """What ``wflo evaluate --json`` prints. The directions' powers add up to the farm's."""
    figures = figures_of(problem, evaluation)
    for row in figures["turbines"]:
        row["aep_gwh"] = summary.energy_gwh(row["power_kw"])
    probability = by_direction(problem.wind, problem.wind.probability)
    directions = zip(
        evaluation.direction_deg, probability, evaluation.direction_power_kw, strict=True
    )
    return {
        "format": FORMAT,
        "feasible": evaluation.feasible,
        "violations": list(evaluation.violations),
        "sense": problem.objective.sense,
        **figures,
        "directions": [
            {
                "direction_deg": float(direction),
                "probability": float(share),
                "power_kw": float(power.sum()),
                "aep_gwh": summary.energy_gwh(float(power.sum())),
                "turbine_power_kw": power.tolist(),
            }
            for direction, share, power in directions
        ],
        "case": problem.name,
        "objective_kind": problem.objective.kind,
        "thrust": problem.wake.thrust,
        "problem_hash": problem_hash(problem),
        "notes": list(problem.notes),
    }


def evaluation_text(problem: Problem, evaluation: Evaluation) -> str:
    """A scored layout for the terminal."""
    figures = figures_of(problem, evaluation)
    rows = [("Case", problem.name), *summary.power_rows(problem.objective.kind, figures)]
    rows += [("Thrust", problem.wake.thrust), ("Feasible", "yes" if evaluation.feasible else "no")]
    blocks = [
        summary.turbine_table(figures["turbines"]),
        _direction_table(problem, evaluation),
        summary.layout_verdict(problem, figures, evaluation),
        text.fields(rows + [("Violation", violation) for violation in evaluation.violations]),
    ]
    return "\n\n".join(blocks)


def _direction_table(problem: Problem, evaluation: Evaluation) -> str:
    sectors = sectors_of(problem.wind, 24, 12)
    time = sectors.shares @ by_direction(problem.wind, problem.wind.probability)
    power = sectors.shares @ evaluation.direction_power_kw.sum(axis=1)
    rows = [
        [
            f"{sectors.centre_deg[index]:g}",
            text.percent(time[index], 1),
            text.number(power[index], 1),
            text.number(summary.energy_gwh(power[index]), 3),
            text.percent(text.ratio(power[index], evaluation.power_kw), 1),
        ]
        for index in np.flatnonzero(time)
    ]
    header = ["Wind from (deg)", "Time", "Power (kW)", "Energy (GWh)", "Share"]
    return text.table(header, rows, left=0)
