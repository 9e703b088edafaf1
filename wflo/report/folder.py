"""The files that are drawn from a result."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from wflo.instances.writers.layout import write_cables, write_layout
from wflo.models.evaluation import Evaluation, evaluate
from wflo.models.files import Writers
from wflo.models.problem import Problem
from wflo.report import text
from wflo.solvers.runtime.result import Result, layout_of


def writers(problem: Problem, result: Result) -> Writers:
    """For each file that this result calls for, a function that writes it. Quick ones lead."""
    files: dict[str, Callable[[Path], None]] = {}
    evaluation = None if result.layout is None else evaluate(problem, result.layout)
    if evaluation:
        files["layout.csv"] = partial(write_evaluated, problem, evaluation)
        if result.polished:
            polished = evaluate(problem, layout_of(result.polished["turbines"]))
            files["polished.csv"] = partial(write_evaluated, problem, polished)
        if problem.site and problem.site.crs:
            files["layout.geojson"] = files["layout.csv"]
        if network := evaluation.network:
            files["cables.geojson"] = lambda path: write_cables(path, problem, network)
        files["layout.png"] = partial(_write_map, problem, evaluation)
    return files | {"report.html": partial(_write_page, problem, evaluation, result)}


def write_evaluated(problem: Problem, evaluation: Evaluation, path: Path) -> None:
    """Write the new turbines with their power, in the format that the suffix names."""
    new = len(evaluation.layout)
    columns = {
        "power_kw": evaluation.turbine_power_kw[:new].tolist(),
        "no_wake_power_kw": evaluation.turbine_no_wake_kw[:new].tolist(),
    }
    write_layout(path, problem, evaluation.layout, columns)


def _write_map(problem: Problem, evaluation: Evaluation, path: Path) -> None:
    from wflo.report import maps, plots

    title = f"{plots.label(problem.name)}: {text.rounded(evaluation.aep_gwh)} GWh a year"
    plots.save_figure(maps.site_map(problem, evaluation, title), path)


def _write_page(
    problem: Problem, evaluation: Evaluation | None, result: Result, path: Path
) -> None:
    from wflo.report.page import write_page

    write_page(path, problem, evaluation, result)
