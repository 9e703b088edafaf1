"""The report: one HTML page that needs no other file, no network and no script."""

import base64
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

import wflo
from wflo.models.cross_checks import cross_checks
from wflo.models.errors import InputError
from wflo.models.evaluation import Evaluation, evaluate
from wflo.models.files import write_atomically
from wflo.models.problem import Problem
from wflo.models.serial import problem_hash
from wflo.report import charts, plots, summary, text
from wflo.report.assumptions import assumptions
from wflo.report.wake_map import typical_state, wake_map
from wflo.solvers.runtime.result import Result, figures_of, layout_of
from wflo.solvers.solve import solve

_CHECKERBOARD_S = 20.0
_STATUSES = {
    "optimal": "Proven optimal",
    "feasible": "Feasible",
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
    versions = result.versions if result else {"wflo": wflo.__version__}
    parts: dict[str, Any] = {
        "case": problem.name,
        "site_map": _image(plots.site_map(problem, evaluation)),
        "wind_rose": _image(charts.wind_rose(problem.wind)),
        "assumptions": assumptions(problem),
        "notes": list(dict.fromkeys([*problem.notes, *(result.notes if result else ())])),
        "versions": ", ".join(f"{name} {version}" for name, version in versions.items()),
        "problem_hash": problem_hash(problem)[:16],
    }
    parts |= dict.fromkeys(("run", "history", "bounded", "polished", "turbines", "wakes"))
    if evaluation:
        parts |= _layout_parts(problem, evaluation, result)
    if result:
        parts |= _result_parts(problem, evaluation, result)
    return templates.get_template("report.html").render(parts)


def _layout_parts(
    problem: Problem, evaluation: Evaluation, result: Result | None
) -> dict[str, Any]:
    figures, state = figures_of(problem, evaluation), typical_state(problem)
    checks = (result and result.cross_checks) or cross_checks(problem, evaluation.layout)
    return {
        "status": "Given layout",
        "tone": "feasible" if evaluation.feasible else "broken",
        "verdict": summary.layout_verdict(problem, figures, evaluation),
        "reasons": evaluation.violations,
        "figures": summary.power_rows(problem.objective.kind, figures),
        "turbines": summary.turbine_rows(figures["turbines"]),
        "wakes": {
            "direction": f"{state[0]:g}",
            "speed": f"{state[1]:.1f}",
            "image": _image(wake_map(problem, evaluation.layout, state)),
        },
        "checkerboard": _checkerboard(problem, evaluation),
        "checks": summary.check_rows(checks, evaluation.power_kw),
    }


def _result_parts(
    problem: Problem, evaluation: Evaluation | None, result: Result
) -> dict[str, Any]:
    kind, history = result.objective_kind, charts.history_chart(result)
    power = summary.power_rows(kind, vars(result)) if evaluation else []
    parts = {
        "status": _STATUSES[result.status],
        "tone": result.status,
        "verdict": summary.verdict(result),
        "reasons": result.notes[-1:] if result.status == "infeasible" else [],
        "figures": power + summary.bound_rows(result),
        "bounded": result.bound is not None,
        "run": summary.run_rows(result),
        "history": history and _image(history),
    }
    if result.polished:
        polished = evaluate(problem, layout_of(result.polished["turbines"]))
        panels = [("On the candidates", evaluation), ("Polished", polished)]
        parts["polished"] = {
            "figures": summary.polished_rows(result),
            "image": _image(charts.side_by_side(problem, panels)),
        }
    return parts


def _checkerboard(problem: Problem, evaluation: Evaluation) -> dict[str, Any]:
    """The comparison with a checkerboard of as many turbines, or why there is none."""
    count = len(evaluation.layout)
    if problem.site is None or not count:
        return {"rows": None, "missing": "the case has no site" if count else "no turbine is new"}
    try:
        board = solve(
            problem.with_constraints(count=count), "checkerboard", time_limit=_CHECKERBOARD_S
        )
    except InputError as error:
        return {"rows": None, "missing": str(error)}
    if board.stop_reason == "interrupted":
        raise KeyboardInterrupt
    if board.layout is None:
        missing = f"no regular pattern of {text.counted(count, 'turbine')} was found"
        return {"rows": None, "missing": f"{missing} that keeps the rules"}
    panels = [("Checkerboard", evaluate(problem, board.layout)), ("This layout", evaluation)]
    objective, rows = problem.objective, []
    for name, scored in panels:
        figures = dict(summary.power_rows(objective.kind, figures_of(problem, scored)))
        gain = text.improvement(scored.objective, board.objective, objective.sign)
        rows.append([name, *figures.values(), text.percent(gain, signed=True)])
    header = ["Layout", *figures, "Improvement"]
    notes = [note for note in board.notes if note not in problem.notes]
    image = _image(charts.side_by_side(problem, panels))
    return {"header": header, "rows": rows, "notes": notes, "image": image}


def _image(figure: Figure) -> Markup:
    content = base64.b64encode(plots.figure_bytes(figure, "svg")).decode()
    return Markup(f"data:image/svg+xml;base64,{content}")
