"""``wflo report``."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import click

from wflo.cli import common
from wflo.cli.notes import said_so_far
from wflo.cli.outcome import REPORT, RESULT
from wflo.models.errors import InputError, located
from wflo.models.files import note_input
from wflo.solvers.runtime.checkpoint.folder import STATE_FILE

if TYPE_CHECKING:
    from wflo.models.evaluation import Evaluation
    from wflo.models.problem import Problem
    from wflo.solvers.runtime.result import Result

Subject: TypeAlias = tuple["Problem", "Evaluation | None", "Result | None"]


@click.command("report")
@click.argument("source", metavar="DIR|CASE")
@click.argument("layout_file", metavar="[LAYOUT]", required=False)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="PATH",
    help="An .html file, or a folder for report.html.  [default: DIR, or the current folder]",
)
@common.overwrite_option
@common.tolerance_option
@common.case_options()
def command(
    source: str,
    layout_file: str | None,
    out: Path | None,
    overwrite: bool,
    tolerance: float,
    overrides: dict[str, Any],
) -> None:
    """Write a self-contained HTML report.

    Give the DIR that 'wflo solve --out' wrote, or a CASE and any LAYOUT.
    """
    if layout_file is None:
        folder = _run_folder(Path(source), overrides)
        # A run's own page is drawn from the files beside it, so nothing is lost by redrawing it.
        path = _page_path(out or folder, overwrite or out is None)
        subject = _stored_run(folder)
    else:
        subject = _given_layout(common.load_case(source, overrides), Path(layout_file), tolerance)
        path = _page_path(out or Path(), overwrite)

    from wflo.report.page import write_page

    write_page(path, *subject)
    click.echo(f"Wrote {click.format_filename(path)}")


def _page_path(out: Path, overwrite: bool) -> Path:
    path = out if out.suffix.lower() in (".html", ".htm") else out / REPORT
    common.check_output(path.parent, [path.name], overwrite)
    return path


def _run_folder(source: Path, overrides: dict[str, Any]) -> Path:
    folder = source.parent if source.name == RESULT else source
    if not os.path.isdir(folder):
        raise InputError(f"{source}: no such folder; give a run's folder, or a case and a layout")
    if not os.path.exists(folder / RESULT):
        unfinished = os.path.exists(folder / STATE_FILE)
        hint = "'wflo resume' finishes this run" if unfinished else "'wflo solve --out' writes one"
        raise InputError(f"{folder}: there is no {RESULT}; {hint}")
    if overrides:
        raise InputError("a finished run's case cannot be changed; give a case and a layout")
    return folder


def _stored_run(folder: Path) -> Subject:
    from wflo.models.serial import problem_hash
    from wflo.report.stored import read_result
    from wflo.solvers.runtime.checkpoint.format import load_problem

    result, problem = read_result(folder / RESULT), load_problem(folder)
    if result.problem_hash != problem_hash(problem):
        raise InputError(f"{folder}: {RESULT} and problem.json belong to different problems")
    common.say_notes((), result.warnings)
    return _rescored(problem, result, folder / RESULT)


def _given_layout(problem: "Problem", path: Path, tolerance: float) -> Subject:
    """A layout's figures. A result keeps its bound only if it was found for this very problem."""
    from wflo.models.evaluation import evaluate
    from wflo.models.serial import problem_hash
    from wflo.report.stored import is_result, read_result

    if is_result(path):
        note_input(path)
        result = read_result(path)
        if result.problem_hash == problem_hash(problem):
            return _rescored(problem, result, path)
        note = (
            f"{path.name} was found for another problem, so only its layout is used, not its bound"
        )
        common.say_notes([note])
    layout = common.read_layout(path, problem)
    problem = replace(problem, **said_so_far())
    return problem, evaluate(problem, layout, tolerance_m=tolerance), None


def _rescored(problem: "Problem", result: "Result", path: Path) -> Subject:
    """Refuse a result whose layout was edited, since its verdict would no longer hold."""
    from wflo.models.evaluation import evaluate

    with located(path):
        if result.bound_covers == "land" and not problem.require_site().anywhere:
            raise InputError("its bound is said to cover the land, but the case has candidates")
        if result.layout is None or result.power_kw is None:
            return problem, None, result
        evaluation = evaluate(problem, result.layout)
        if not math.isclose(evaluation.power_kw, result.power_kw, rel_tol=1e-9):
            raise InputError(
                f"its turbines give {evaluation.power_kw:.3f} kW, not its {result.power_kw:.3f} kW"
            )
        if not evaluation.feasible:
            raise InputError(f"its turbines break a rule: {evaluation.violations[0]}")
    return problem, evaluation, result
