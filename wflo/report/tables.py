"""The tables that the terminal and the report share."""

from typing import Any, NamedTuple

from wflo.models.problem import Problem
from wflo.models.wakes import MODELS
from wflo.report import summary, text
from wflo.report.summary import Figures, Rows
from wflo.solvers.runtime.result import Result

_CHECKS = {
    "local_thrust": "Thrust at the waked speed",
    "free_thrust": "Thrust at the free-stream speed",
    "one_degree": "Directions 1 degree apart",
}
_COSTS = {
    "turbine_cost": "Turbines",
    "site_cost": "Sites",
    "foundation_cost": "Foundations",
    "cable_cost": "Cables",
    "owner_fees": "Landowners' fees",
    "fixed_cost": "Fixed cost",
    "capital": "Capital in all",
}
_STOPS = {
    "time_limit": "stopped at the time limit",
    "gap": "stopped at the requested gap",
    "optimal": "ended with a proof",
    "infeasible": "ended with a proof",
    "error": "stopped by an error",
}


class Sheet(NamedTuple):
    """A table whose first `names` columns hold names. Without rows it is not shown."""

    header: list[str]
    rows: list[list[str]]
    names: int = 1

    def __bool__(self) -> bool:
        return bool(self.rows)

    def __str__(self) -> str:
        return text.table(self.header, self.rows, self.names) if self else ""


def turbines(rows: list[dict[str, Any]]) -> Sheet:
    """Each turbine's position, power and energy."""
    lengths = {"x_m": "x (m)", "y_m": "y (m)"}
    if any("hub_height_m" in row for row in rows):
        lengths |= {"hub_height_m": "Hub (m)", "diameter_m": "Rotor (m)"}
    cells = [
        [
            row["id"],
            row["type"] + (" (built)" if row.get("built") else ""),
            *(text.number(row.get(name), 1) for name in lengths),
            text.number(row["power_kw"], 0),
            text.number(summary.energy_gwh(row["power_kw"]), 2),
            text.percent(summary.wake_loss(row), 1),
        ]
        for row in rows
    ]
    header = ["Turbine", "Type", *lengths.values(), "Power (kW)", "Energy (GWh)", "Wake loss"]
    return Sheet(header, cells, 2)


def checks(figures: Figures, baseline: Figures | None) -> Sheet:
    """The layout's energy under other assumptions, and whether its gain on the baseline holds."""
    header, rows = ["Cross-check", "Energy (GWh)", "Change"], []
    own, other = (
        {"": one["power_kw"], **(one.get("cross_checks") or {})} if one else {}
        for one in (figures, baseline)
    )
    for key, power in own.items() if len(own) > 1 else ():
        name = key.removesuffix("_power_kw")
        name = f"Wake model {name}" if name in MODELS else _CHECKS.get(name, name)
        change = text.change(power, figures["power_kw"]) if key else ""
        rows.append([name or "As the case says", _gwh(power), change])
        rows[-1] += [_gwh(other.get(key)), text.change(power, other.get(key))] if baseline else []
    header += [f"{baseline['method'].capitalize()} (GWh)", "Gain on it"] if baseline else []
    return Sheet(header, rows)


def _gwh(power_kw: float | None) -> str:
    return text.rounded(None if power_kw is None else summary.energy_gwh(power_kw))


def noise(figures: Figures) -> Sheet:
    """Each receptor's level against its limit."""
    rows = [
        [
            *(row["name"], text.number(level, 1), f"{row['limit_db']:g}"),
            text.number(None if level is None else row["limit_db"] - level, 1),
        ]
        for row in figures.get("noise") or ()
        for level in [row["level_db"]]
    ]
    return Sheet(["Receptor", "Level (dB(A))", "Limit (dB(A))", "Margin (dB)"], rows)


def costs(problem: Problem, figures: Figures) -> Sheet:
    """The capital by part."""
    given = figures.get("economics") or {}
    rows = [
        [name, summary.money(problem, cost), text.percent(text.ratio(cost, given["capital"]), 1)]
        for key, name in _COSTS.items()
        if (cost := given.get(key))
    ]
    return Sheet(["Cost", "Amount", "Share"], rows)


def money_rows(problem: Problem, figures: Figures) -> Rows:
    """What follows from the costs."""
    if not (given := figures.get("economics")):
        return []
    per_mwh = f"{given['currency']} per MWh".strip()
    length_km = (given["cable_length_m"] or 0) / 1000 or None
    rows = [
        ("Levelised cost", text.amount(given["lcoe_per_mwh"], per_mwh)),
        ("Net present value", summary.money(problem, given["npv"])),
        ("Upkeep a year", summary.money(problem, given["upkeep_per_year"])),
        ("Energy sold a year", text.amount(given["energy_mwh"] / 1000, "GWh")),
        ("Cable length", text.amount(length_km, "km")),
    ]
    return [row for row in rows if row[1] != text.MISSING]


def exact_rows(problem: Problem, figures: Figures, result: Result | None = None) -> Rows:
    """The objective in full, with the bound and the gap if there are any."""
    goal, unit = problem.goal, summary.unit(problem)
    rows = [("Mean power", f"{text.number(figures['power_kw'])} kW")]
    if not goal.is_power:
        rows.append((f"Objective ({goal.name})", f"{text.number(figures['objective'])} {unit}"))
    if result and result.bound is not None:
        side = "Upper" if result.sense == "max" else "Lower"
        covers = result.bound_covers or "candidates"
        rows.append((f"{side} bound on the {covers}", f"{text.number(result.bound)} {unit}"))
        rows += [] if result.gap is None else [("Gap", text.gap(result.gap))]
    return rows


def run_rows(result: Result) -> Rows:
    """The method, the work that it did and why it stopped."""
    stop = _STOPS.get(result.stop_reason, result.stop_reason)
    tallies = {"node": result.nodes, "evaluation": result.evaluations}
    tallies |= {f"{name} call": calls for name, calls in (result.solver_calls or {}).items()}
    work = [f"{result.seconds:.2f} s", *(text.counted(n, what) for what, n in tallies.items() if n)]
    return [("Method", f"{result.method}, seed {result.seed}, {stop}"), ("Work", ", ".join(work))]


def polished_rows(problem: Problem, result: Result) -> Rows:
    """The figures of the polished layout, and its gain over the one on the candidates."""
    assert result.polished
    gain = text.percent(summary.gain(problem, result.polished, vars(result)), signed=True)
    return [*summary.key_rows(problem, result.polished), ("Improvement", gain)]
