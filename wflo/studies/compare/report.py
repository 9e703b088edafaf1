"""A comparison of methods as a table, a sketch and files."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from wflo.models.evaluation import evaluate
from wflo.models.files import Writers, write_csv
from wflo.report import summary, text
from wflo.report.folder import write_evaluated
from wflo.solvers.warm_start import leaves_candidates
from wflo.studies.compare.sketch import sketches
from wflo.studies.compare.study import Comparison

Row = tuple[str, str, Callable[[Any], str]]
"""A label, the key of its value, and how to show that."""

_KW = partial(text.number, decimals=2)
_SHARE = partial(text.number, decimals=4)
_WHOLE = "{:,}".format


def _rows(comparison: Comparison) -> list[Row]:
    goal, base = comparison.problem.goal, comparison.baseline
    gain = f"Improvement over {base.method}" if base else "Improvement"
    objective: list[Row] = [] if goal.is_power else [(goal.label, "objective", text.number)]
    covers = "land" if comparison.problem.require_site().anywhere else "candidates"
    return [
        ("Status", "status", str),
        ("Positions", "positions", str),
        ("Turbines", "count", _WHOLE),
        ("Rated power (kW)", "rated_kw", _KW),
        ("No-wake power (kW)", "no_wake_power_kw", _KW),
        ("No wake / rated", "no_wake_per_rated", _SHARE),
        ("Wake power (kW)", "power_kw", _KW),
        ("Wake energy (GWh/year)", "aep_gwh", partial(text.number, decimals=3)),
        ("Wake / no wake", "wake_per_no_wake", _SHARE),
        ("Wake / rated", "wake_per_rated", _SHARE),
        ("Minimum turbine power (kW)", "min_turbine_power_kw", _KW),
        ("Maximum turbine power (kW)", "max_turbine_power_kw", _KW),
        *objective,
        (gain, "improvement", partial(text.percent, signed=True)),
        (f"Bound on the {covers}", "bound", _KW if goal.is_power else text.number),
        ("Gap", "gap", text.gap),
        ("Seconds", "seconds", _KW),
        ("Evaluations", "evaluations", _WHOLE),
        ("Nodes", "nodes", _WHOLE),
    ]


def _columns(comparison: Comparison) -> list[dict[str, Any]]:
    return [
        vars(result)
        | comparison.measures(result)
        | {
            "count": len(result.turbines),
            "positions": "free"
            if leaves_candidates(comparison.problem, result.method)
            else "candidates",
        }
        for result in comparison.results
    ]


def comparison_text(comparison: Comparison, width: int) -> str:
    """The layouts, drawn within `width` characters, and the table."""
    problem, results, columns = comparison.problem, comparison.results, _columns(comparison)
    rows = [[name, *(show(c[key]) for c in columns)] for name, key, show in _rows(comparison)]
    blocks = [
        f"{text.printable(problem.name)}: at most {comparison.time_limit:g} s for each method",
        sketches(problem, [(r.method, r.layout) for r in results if r.layout is not None], width),
        text.table(["Method", *(result.method for result in results)], rows),
        "\n".join(f"Skipped {m}: {text.printable(why)}" for m, why in comparison.skipped.items()),
    ]
    return "\n\n".join(block for block in blocks if block)


def writers(comparison: Comparison) -> Writers:
    """For the table, each layout and the picture, a function that writes it."""
    problem, columns = comparison.problem, _columns(comparison)
    keys = ["method", *(key for _, key, _ in _rows(comparison))]
    files: dict[str, Callable[[Path], None]] = {
        "compare.csv": partial(write_csv, header=keys, rows=[[c[k] for k in keys] for c in columns])
    }
    for result in comparison.results:
        if result.layout is not None:
            scored = evaluate(problem, result.layout)
            files[f"layout-{result.method}.csv"] = partial(write_evaluated, problem, scored)
    return files | {"compare.png": partial(_write_picture, comparison)}


def _write_picture(comparison: Comparison, path: Path) -> None:
    from wflo.report import charts, plots

    problem = comparison.problem
    panels = [
        (f"{result.method}: no layout", None)
        if result.layout is None
        else (
            f"{result.method}: {summary.value_text(problem, result.objective)}",
            evaluate(problem, result.layout),
        )
        for result in comparison.results
    ]
    plots.save_figure(charts.side_by_side(problem, panels), path)
