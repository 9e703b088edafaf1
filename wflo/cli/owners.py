"""``wflo owners``: which landowners matter."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from wflo.cli import common
from wflo.cli.layout_files import earlier_layouts, write_layouts
from wflo.models.errors import InputError

if TYPE_CHECKING:
    from wflo.models.problem import Problem
    from wflo.studies.owners.result import OwnerStudy

_FILES = ("owners.json", "owners.csv", "plans.csv", "owners.png")
_PLAN_COLUMNS = ("max_owners", "status", "objective", "bound", "gap", "power_kw", "aep_gwh")


@click.command("owners")
@click.argument("case")
@click.option(
    "--max-owners", type=int, metavar="N", help="The limit under which owners are ranked."
)
@click.option(
    "--agreed", multiple=True, metavar="NAME", help="An owner who has agreed; repeatable."
)
@click.option("--refused", multiple=True, metavar="NAME", help="One who has refused; repeatable.")
@click.option("--method", default="auto", metavar="M", help="For each solve.  [default: auto]")
@common.time_limit_option
@common.gap_option
@common.threads_option
@common.seed_option
@common.max_evaluations_option
@common.case_options()
@common.out_option
@common.overwrite_option
@common.json_option
@common.quiet_option
def command(
    case: str,
    max_owners: int | None,
    agreed: tuple[str, ...],
    refused: tuple[str, ...],
    overrides: dict[str, Any],
    out: Path | None,
    overwrite: bool,
    as_json: bool,
    quiet: bool,
    **options: Any,
) -> None:
    """Find out which landowners matter.

    Gives the best layout for each number of owners, what the project loses without each owner,
    and the equally good sets of owners. The time limit covers the whole study.
    """
    for name in agreed:
        if name in refused:
            raise InputError(f"owner {name!r} is given as both --agreed and --refused")
    if out:
        common.check_output(out, [*_FILES, *earlier_layouts(out, "plan")], overwrite)
    problem = common.load_case(case, overrides)

    from wflo.studies.owners.ledger import with_statuses
    from wflo.studies.owners.report import summary
    from wflo.studies.owners.study import study_owners

    statuses = dict.fromkeys(agreed, "agreed") | dict.fromkeys(refused, "refused")
    problem = with_statuses(problem, statuses)
    if max_owners is not None:
        problem = problem.with_constraints(max_owners=max_owners)
    with common.ProgressPrinter(quiet) as progress:
        study = study_owners(problem, progress=progress, **options)
    common.say_notes(note for note in study.notes if note not in problem.notes)
    try:
        if out:
            _write(out, problem, study)
    finally:
        if as_json:
            common.print_json(study.to_dict())
        else:
            click.echo(summary(study))
    if study.best.layout is None:
        raise SystemExit(common.NO_LAYOUT)


def _write(folder: Path, problem: "Problem", study: "OwnerStudy") -> None:
    from wflo.models.files import write_atomically, write_csv
    from wflo.report.plots import save_figure
    from wflo.studies.owners.plot import owners_figure

    as_json, owners, plans, figure = (folder / name for name in _FILES)
    write_atomically(as_json, common.json_text(study.to_dict()))
    header = [field.name for field in fields(study.owners[0])]
    write_csv(owners, header, ([getattr(row, name) for name in header] for row in study.owners))
    rows = (
        [
            *(getattr(plan, name) for name in _PLAN_COLUMNS),
            len(plan.turbines),
            "; ".join(plan.owners),
        ]
        for plan in study.plans
    )
    write_csv(plans, [*_PLAN_COLUMNS, "turbines", "owners"], rows)
    layouts = {plan.max_owners: plan.layout for plan in study.plans if plan.layout is not None}
    write_layouts(folder, "plan", problem, layouts)
    save_figure(owners_figure(problem, study), figure)
    common.say(f"Wrote {', '.join(_FILES)} and each plan's layout to {folder}")
