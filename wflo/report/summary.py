"""A result in words and labelled figures, the same on the terminal and in the report."""

from collections.abc import Mapping
from typing import Any

from wflo.models.evaluation import Evaluation
from wflo.models.objective import HOURS_PER_YEAR
from wflo.models.problem import Problem
from wflo.report import text
from wflo.solvers.runtime.result import Result

Rows = list[tuple[str, str]]

OBJECTIVES = {"energy": "Mean power", "cost_of_energy": "Cost of energy", "profit": "Profit"}

_BETTER = {"energy": "more power", "cost_of_energy": "less cost per kW", "profit": "more profit"}
_STOPS = {
    "time_limit": "stopped at the time limit",
    "interrupted": "interrupted",
    "gap": "stopped at the requested gap",
    "optimal": "ended with a proof",
    "infeasible": "ended with a proof",
}
_CHECKS = {
    "local_thrust_power_kw": "Thrust at the waked speed",
    "free_thrust_power_kw": "Thrust at the free-stream speed",
    "one_degree_power_kw": "Directions 1 degree apart",
}


def verdict(result: Result) -> str:
    """What was found and what was proven, in one sentence."""
    if result.status == "infeasible":
        return "No layout on the case's candidates keeps all the rules."
    if result.power_kw is None:
        return "No layout was found, but it is not proven that there is none."
    found = _gives(result.objective_kind, vars(result))
    if result.status == "optimal":
        return f"{found}, and is proven the best on the case's candidates."
    if result.gap is None:
        return f"{found}; how far it is from the best is not known."
    margin = f"{text.gap(result.gap)} {_BETTER[result.objective_kind]}"
    return f"{found}; the best on the case's candidates gives at most {margin}."


def layout_verdict(problem: Problem, figures: Mapping[str, Any], evaluation: Evaluation) -> str:
    """What a given layout yields and whether it keeps the rules, in one sentence."""
    rules = "and keeps every rule" if evaluation.feasible else "but breaks the rules"
    return f"{_gives(problem.objective.kind, figures)}, {rules} of the case."


def _gives(kind: str, figures: Mapping[str, Any]) -> str:
    gives = f"This layout of {_turbines(figures)} gives {text.number(figures['aep_gwh'], 3)} GWh"
    if kind == "energy" or figures["objective"] is None:
        return f"{gives} a year"
    what = "at a cost of" if kind == "cost_of_energy" else "and a profit of"
    return f"{gives} a year {what} {text.objective(kind, figures['objective'])}"


def _turbines(figures: Mapping[str, Any]) -> str:
    built = sum(bool(row.get("built")) for row in figures["turbines"])
    new = len(figures["turbines"]) - built
    if built:
        return f"{text.counted(new, 'new turbine')} and {built} built"
    return text.counted(new, "turbine")


def wake_loss(figures: Mapping[str, Any]) -> float | None:
    """The share of a farm's or a turbine's power that wakes take."""
    kept = text.ratio(figures["power_kw"], figures.get("no_wake_power_kw"))
    return None if kept is None else 1 - kept


def power_rows(kind: str, figures: Mapping[str, Any]) -> Rows:
    """The figures of one layout, given the fields of `figures_of`."""
    rows = [
        ("Mean power", text.objective("energy", figures["power_kw"])),
        ("Annual energy", f"{text.number(figures['aep_gwh'], 3)} GWh"),
        ("Wake loss", text.percent(wake_loss(figures))),
    ]
    if kind != "energy":
        rows.insert(0, (OBJECTIVES[kind], text.objective(kind, figures["objective"])))
    return rows


def bound_rows(result: Result) -> Rows:
    """The bound, with what it covers, and the gap."""
    if result.bound is None:
        return []
    side = "Upper" if result.sense == "max" else "Lower"
    bound = text.objective(result.objective_kind, result.bound)
    rows = [(f"{side} bound on the candidates", bound)]
    return rows if result.gap is None else [*rows, ("Gap", text.gap(result.gap))]


def run_rows(result: Result) -> Rows:
    """The method, the work that it did and why it stopped."""
    stop = _STOPS.get(result.stop_reason, result.stop_reason.replace("_", " "))
    work = [f"{result.seconds:.2f} s"]
    work += [text.counted(result.nodes, "node")] if result.nodes else []
    work += [text.counted(result.evaluations, "evaluation")] if result.evaluations else []
    return [("Method", f"{result.method}, seed {result.seed}, {stop}"), ("Work", ", ".join(work))]


def check_rows(checks: Mapping[str, float] | None, power_kw: float | None) -> list[list[str]]:
    """For each cross-check: its name, the layout's power under it, and the change."""
    return [
        [_CHECKS.get(key, key), text.objective("energy", value), _change(value, power_kw)]
        for key, value in (checks or {}).items()
    ]


def _change(value: float | None, base: float | None, sign: float = 1.0) -> str:
    return text.percent(text.improvement(value, base, sign), signed=True)


def polished_rows(result: Result) -> Rows:
    """The figures of the polished layout, and its gain over the one on the candidates."""
    assert result.polished
    sign = 1 if result.sense == "max" else -1
    gain = _change(result.polished["objective"], result.objective, sign)
    return [*power_rows(result.objective_kind, result.polished), ("Improvement", gain)]


def result_text(result: Result) -> str:
    """A result for the terminal."""
    kind, found = result.objective_kind, result.power_kw is not None
    rows = [("Case", result.case), ("Status", result.status)]
    if result.status == "infeasible" and result.notes:
        rows.append(("Reason", result.notes[-1]))
    rows += power_rows(kind, vars(result)) if found else []
    blocks = [verdict(result), text.fields(rows + bound_rows(result) + run_rows(result))]
    if found:
        blocks.insert(0, turbine_table(result.turbines))
    if checks := check_rows(result.cross_checks, result.power_kw):
        blocks.append(text.table(["Cross-check", "Mean power", "Change"], checks))
    if result.polished:
        heading = "Polished off the candidates, where no bound holds:"
        blocks.append(f"{heading}\n{text.fields(polished_rows(result))}")
    return "\n\n".join(blocks)


def turbine_rows(turbines: list[dict[str, Any]]) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of the table per turbine. The first two columns are names."""
    sized = any("hub_height_m" in row for row in turbines)
    header = ["Turbine", "Type", "x (m)", "y (m)", *(["Hub (m)", "Rotor (m)"] if sized else [])]
    lengths = ["x_m", "y_m", *(["hub_height_m", "diameter_m"] if sized else [])]
    rows = [
        [
            text.printable(row["id"]),
            text.printable(row["type"]) + (" (built)" if row.get("built") else ""),
            *(text.number(row.get(name), 1) for name in lengths),
            text.number(row["power_kw"], 1),
            text.number(energy_gwh(row["power_kw"]), 3),
            text.percent(wake_loss(row)),
        ]
        for row in turbines
    ]
    return [*header, "Power (kW)", "Energy (GWh)", "Wake loss"], rows


def turbine_table(turbines: list[dict[str, Any]]) -> str:
    """The table per turbine, for the terminal."""
    return text.table(*turbine_rows(turbines), left=2)


def energy_gwh(power_kw: float) -> float:
    """A year's energy at this mean power."""
    return power_kw * HOURS_PER_YEAR / 1e6
