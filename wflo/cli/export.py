"""``wflo export``: a case as an LP or MPS file."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from wflo.cli import common
from wflo.models.errors import InputError

if TYPE_CHECKING:
    from wflo.models.formulations.program import Program
    from wflo.models.tables.build import Tables


@click.command("export")
@click.argument("case")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--pairwise", is_flag=True, help="Write the pairwise approximation instead.")
@click.option(
    "--tighten",
    type=click.FloatRange(min=0),
    metavar="S",
    help="Solve with HiGHS for up to S seconds first, and include the cuts that it finds.",
)
@common.case_options()
@common.overwrite_option
def command(
    case: str,
    file: Path,
    pairwise: bool,
    tighten: float | None,
    overwrite: bool,
    overrides: dict[str, Any],
) -> None:
    """Write a case as a mixed-integer model for other solvers.

    FILE ends in .lp or .mps. The model keeps every rule exactly and relaxes the wake losses, so
    its optimum is an upper bound. Comments at the top state the objective and list the candidates.
    """
    from wflo.models.formulations import export, layout_program

    export.comment_mark(file)
    if pairwise and tighten is not None:
        raise InputError("--tighten adds cuts to the relaxation, and does not go with --pairwise")
    common.check_output(file.parent, [file.name], overwrite)
    problem = common.load_case(case, overrides)
    tables = layout_program.tables_for_model(problem)
    export.check_exportable(tables)
    build = layout_program.pairwise_program if pairwise else layout_program.relaxed_program
    program = build(tables) if tighten is None else _tightened(tables, build(tables), tighten)
    export.write_program(file, tables, program, pairwise)
    rows = sum(len(family.lower) for family in program.rows)
    common.say(f"Wrote {file}: {program.width:,} variables and {rows:,} constraints.")
    common.say(layout_program.describe_objective(problem, pairwise))


def _tightened(tables: "Tables", program: "Program", seconds: float) -> "Program":
    from wflo.models.formulations.program import Rows, stacked
    from wflo.solvers.exact.milp.highs import Highs
    from wflo.solvers.exact.milp.loop import solve_exactly
    from wflo.solvers.runtime.options import Options
    from wflo.solvers.runtime.run import Run
    from wflo.solvers.runtime.supervise import supervise

    run = Run(tables.problem, Options(time_limit=seconds, threads=1))
    run.adopt(tables)
    cuts: list[Rows] = []
    supervise(run, lambda: solve_exactly(run, Highs, cuts=cuts))
    return program.extended(rows=[stacked("lazy_cuts", list(cuts))])
