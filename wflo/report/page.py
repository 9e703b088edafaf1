"""The report: one HTML page that needs no other file, no network and no script."""

import base64
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

import wflo
from wflo.models.checks import ROUNDING_M
from wflo.models.cross_checks import cross_checks
from wflo.models.evaluation import Evaluation, evaluate
from wflo.models.files import write_atomically
from wflo.models.problem import Problem
from wflo.models.serial import problem_hash
from wflo.report import charts, maps, plots, summary, tables, text
from wflo.report.assumptions import assumptions
from wflo.report.summary import Figures
from wflo.report.wake_map import typical_state, wake_map
from wflo.solvers.baseline import baseline_data, baseline_method, regular_layout, regular_run
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.result import Result, figures_of, layout_of

_REGULAR_S = 3.0
_STATUSES = {
    "optimal": "Proven optimal",
    "feasible": "Layout found",
    "infeasible": "Proven infeasible",
    "unknown": "No layout",
}


def write_page(
    path: Path, problem: Problem, evaluation: Evaluation | None, result: Result | None
) -> None:
    """Write the report on a result and its scored layout, or on either alone."""
    write_atomically(path, page(problem, evaluation, result))


def page(problem: Problem, evaluation: Evaluation | None, result: Result | None) -> str:
    """The report's HTML. Every value is escaped, and pictures are images that can run nothing."""
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else text.printable(value),
    )
    warnings = dict.fromkeys([*problem.warnings, *(result.warnings if result else ())])
    notes = dict.fromkeys([*problem.notes, *(result.notes if result else ())])
    versions = result.versions if result else {"wflo": wflo.__version__}
    parts: dict[str, Any] = {
        "title": "Wind farm layout" + (f" for {problem.name}" * (problem.name != Problem.name)),
        "date": f"{date.today().day} {date.today():%B %Y}",
        "warnings": list(warnings),
        "notes": [note for note in notes if note not in warnings],
        "site_map": _image(maps.site_map(problem, evaluation)),
        "wind_rose": _image(charts.wind_rose(problem.wind)),
        "mapped": problem.wind.map is not None,
        "assumptions": assumptions(problem),
        "figures": [],
        "details": [],
        "versions": ", ".join(f"{name} {version}" for name, version in versions.items()),
        "problem_hash": problem_hash(problem)[:16],
    }
    parts |= dict.fromkeys(("layout", "history", "covers", "polished"))
    baseline = None
    if evaluation:
        regular, missing = _regular_layouts(problem, evaluation, result)
        baseline = regular[0] if regular else None
        parts |= _layout_parts(problem, evaluation, result, baseline)
        parts["regular"] = _comparison(problem, evaluation, regular) | {"missing": missing}
    if result:
        _add_result(parts, problem, evaluation, replace(result, baseline=baseline))
    return templates.get_template("report.html").render(parts)


def _layout_parts(
    problem: Problem, evaluation: Evaluation, result: Result | None, baseline: Figures | None
) -> dict[str, Any]:
    figures, state = figures_of(problem, evaluation), typical_state(problem)
    checks = (result and result.cross_checks) or cross_checks(problem, evaluation.layout)
    deep = problem.wind.map and problem.site and problem.site.depth
    return {
        "layout": summary.turbines_text(figures),
        "status": "Given layout",
        "tone": "feasible" if evaluation.feasible else "broken",
        "verdict": summary.layout_verdict(problem, figures, evaluation.feasible, baseline),
        "reasons": evaluation.violations,
        "figures": summary.key_rows(problem, figures),
        "details": tables.exact_rows(problem, figures, result),
        "turbines": tables.turbines(figures["turbines"]),
        "noise": tables.noise(figures),
        "noise_map": problem.constraints.noise and _image(maps.noise_map(problem, evaluation)),
        "costs": tables.costs(problem, figures),
        "money": tables.money_rows(problem, figures),
        "depth_map": deep and _image(maps.site_map(problem, evaluation, depth=True)),
        "wakes": {
            "direction": f"{state[0]:g}",
            "speed": f"{state[1]:.1f}",
            "image": _image(wake_map(problem, evaluation.layout, state)),
        },
        "checks": tables.checks(figures | {"cross_checks": checks}, baseline),
    }


def _add_result(
    parts: dict[str, Any], problem: Problem, evaluation: Evaluation | None, result: Result
) -> None:
    history = charts.history_chart(problem, result)
    parts |= {
        "status": _STATUSES[result.status],
        "tone": result.status,
        "verdict": summary.verdict(problem, result),
        "reasons": result.notes[-1:] if result.status == "infeasible" else [],
        "details": parts["details"] + tables.run_rows(result),
        "history": history and _image(history),
    }
    if result.bound is not None:
        parts["covers"] = result.bound_covers or "candidates"
        parts["figures"].append(summary.limit_row(problem, result))
    if result.polished:
        polished = evaluate(problem, layout_of(result.polished["turbines"]))
        panels = [("On the candidates", evaluation), ("Polished", polished)]
        parts["polished"] = {
            "figures": tables.polished_rows(problem, result),
            "image": _image(charts.side_by_side(problem, panels)),
        }


def _regular_layouts(
    problem: Problem, evaluation: Evaluation, result: Result | None
) -> tuple[list[Figures], str]:
    """The baseline and, beside a checkerboard, the best array; and what to say without one."""
    count, site = len(evaluation.layout), problem.site
    if site is None or not count:
        return [], "the case has no site" if count else "no turbine is new"
    off_grid = evaluation.layout.distances_m(site.x_m, site.y_m).min(axis=1).max() > ROUNDING_M
    found: list[Figures] = [result.baseline] if result and result.baseline else []
    methods = [baseline_method(problem, free) for free in (off_grid, True)]
    if result and result.method == methods[0]:
        found = [vars(result)]
    for method in dict.fromkeys(methods):
        if not any(known["method"] == method for known in found):
            run = regular_run(problem, method, count, Options(_REGULAR_S, threads=1))
            if best := regular_layout(run, method):
                found.append(baseline_data(problem, method, best))
            elif not found:
                break
    return (
        found,
        f"no regular pattern of {text.counted(count, 'turbine')} was found within the rules",
    )


def _comparison(problem: Problem, evaluation: Evaluation, regular: list[Figures]) -> dict[str, Any]:
    if not regular:
        return {"sheet": None}
    figures, panels, rows = figures_of(problem, evaluation), [], []
    for other in (figures, *regular):
        name = summary.BASELINES.get(other.get("method", ""), "this layout").capitalize()
        panels.append((name, evaluate(problem, layout_of(other["turbines"]))))
        shown, gain = dict(summary.key_rows(problem, other)), summary.gain(problem, figures, other)
        rows.append(
            [name, *shown.values(), text.percent(gain, signed=True) * (other is not figures)]
        )
    return {
        "sheet": tables.Sheet(["Layout", *shown, "Gain on it"], rows),
        "methods": [other["method"] for other in regular],
        "image": _image(charts.side_by_side(problem, panels)),
    }


def _image(figure: Figure) -> Markup:
    content = base64.b64encode(plots.figure_bytes(figure, "svg")).decode()
    return Markup(f"data:image/svg+xml;base64,{content}")
