"""``wflo export``: a case as an LP or MPS file."""

from pathlib import Path
from typing import Any

import click

from wflo.cli import common


@click.command("export")
@click.argument("case")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--pairwise", is_flag=True, help="Write the pairwise approximation instead.")
@click.option(
    "--tighten",
    type=click.FloatRange(min=0),
    metavar="S",
    help="Spend up to S seconds on cuts, which bring the optimum far closer to the true one.",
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
    from wflo.solvers.exact.milp.tightening import program_of

    export.comment_mark(file)
    problem = common.load_case(case, overrides)
    common.check_output(file.parent, [file.name], overwrite)
    tables = layout_program.tables_for_model(problem)
    export.check_exportable(tables)
    program = program_of(tables, pairwise, tighten)
    export.write_program(file, tables, program, pairwise)
    rows = sum(len(family.lower) for family in program.rows)
    common.say(f"Wrote {file}: {program.width:,} variables and {rows:,} constraints.")
    common.say(layout_program.describe_objective(problem, pairwise))
