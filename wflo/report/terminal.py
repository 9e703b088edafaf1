"""What `solve` and `evaluate` print."""

from typing import Any

import numpy as np

from wflo.models.evaluation import Evaluation
from wflo.models.problem import Problem
from wflo.models.serial import problem_hash
from wflo.report import summary, tables, text
from wflo.report.sectors import by_direction, sectors_of
from wflo.solvers.runtime.result import Result, figures_of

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
        "sense": problem.goal.sense,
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
        "warnings": list(problem.warnings),
    }


def evaluation_text(problem: Problem, evaluation: Evaluation) -> str:
    """A scored layout for the terminal. The totals come last, where a person looks."""
    figures = figures_of(problem, evaluation)
    rows = [("Thrust", problem.wake.thrust), ("Feasible", "yes" if evaluation.feasible else "no")]
    rows += [("Violation", violation) for violation in evaluation.violations]
    return _joined(
        tables.turbines(figures["turbines"]),
        _direction_table(problem, evaluation),
        tables.noise(figures),
        tables.costs(problem, figures),
        text.fields([("Case", problem.name), *_totals(problem, figures), *rows]),
        summary.layout_verdict(problem, figures, evaluation.feasible),
    )


def result_text(problem: Problem, result: Result) -> str:
    """A result for the terminal. The verdict comes last, where a person looks."""
    rows, blocks = [("Case", result.case), ("Status", result.status)], list[object]()
    if result.status == "infeasible" and result.notes:
        rows.append(("Reason", result.notes[-1]))
    if result.power_kw is not None:
        figures = vars(result)
        blocks += [tables.turbines(result.turbines), tables.noise(figures)]
        blocks += [tables.costs(problem, figures), tables.checks(figures, result.baseline)]
        rows += _totals(problem, figures, result)
    blocks += [text.fields(rows + tables.run_rows(result)), summary.verdict(problem, result)]
    if result.polished:
        heading = "Polished off the candidates, where no bound holds:"
        blocks.append(f"{heading}\n{text.fields(tables.polished_rows(problem, result))}")
    return _joined(*blocks)


def _totals(
    problem: Problem, figures: summary.Figures, result: Result | None = None
) -> summary.Rows:
    rows = dict(summary.key_rows(problem, figures) + tables.money_rows(problem, figures))
    return [*rows.items(), *tables.exact_rows(problem, figures, result)]


def _joined(*blocks: object) -> str:
    return "\n\n".join(text.printable(block, lines=True) for block in blocks if block)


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
