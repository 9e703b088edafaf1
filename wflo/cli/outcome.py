"""The files of a run, and how `solve` and `resume` end."""

import json
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from wflo.cli import common
from wflo.cli.output import Output
from wflo.solvers.runtime.checkpoint.folder import PROBLEM_FILE, STATE_FILE

if TYPE_CHECKING:
    from wflo.models.problem import Problem
    from wflo.solvers.runtime.result import Result

RESULT, REPORT = "result.json", "report.html"
_STATE_FILES = (PROBLEM_FILE, STATE_FILE, "certificate.npz")


def run_files(problem: "Problem", folder: Path | None, state: bool = True) -> list[str]:
    """The files that a run replaces: its results and, unless it goes on in place, its `state`.

    Users have cables of their own, so that name is taken only if this run or the last has some.
    """
    cables = bool(problem.economics and problem.economics.cables)
    with suppress(OSError, ValueError, AttributeError):
        cables = cables or bool(folder and json.loads((folder / RESULT).read_bytes()).get("cables"))
    names = [RESULT, "layout.csv", "polished.csv", "layout.geojson", "layout.png", REPORT]
    return [*names, *["cables.geojson"] * cables, *_STATE_FILES * state]


def finish(problem: "Problem", result: "Result", output: Output) -> None:
    """Print and write a result, and exit with its status."""
    from wflo.report.folder import writers
    from wflo.report.terminal import result_text

    shown = result_text(problem, result)
    output.deliver(result.to_dict(), shown, RESULT, partial(writers, problem, result))
    if result.power_kw is None:
        raise click.exceptions.Exit(common.NO_LAYOUT)
