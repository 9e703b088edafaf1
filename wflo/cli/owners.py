"""``wflo owners``: which landowners matter."""

from typing import Any

import click

from wflo.cli import common
from wflo.cli.output import Output, output_options
from wflo.models.errors import InputError

_FILES = ("owners.json", "owners.csv", "plans.csv", "owners.png", "plan-{}.csv")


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
@common.search_options()
@common.case_options()
@output_options
def command(
    case: str,
    max_owners: int | None,
    agreed: tuple[str, ...],
    refused: tuple[str, ...],
    overrides: dict[str, Any],
    output: Output,
    **options: Any,
) -> None:
    """Find out which landowners matter.

    Gives the best layout for each number of owners, what the project loses without each owner,
    and the equally good sets of owners. The time limit covers the whole study.
    """
    for name in agreed:
        if name in refused:
            raise InputError(f"owner {name!r} is given as both --agreed and --refused")
    problem = common.load_case(case, overrides)

    from wflo.studies.owners.ledger import with_statuses
    from wflo.studies.owners.report import summary, writers
    from wflo.studies.owners.study import study_owners

    statuses = dict.fromkeys(agreed, "agreed") | dict.fromkeys(refused, "refused")
    problem = with_statuses(problem, statuses)
    if max_owners is not None:
        problem = problem.with_constraints(max_owners=max_owners)
    with output.replacing(_FILES):
        study = study_owners(problem, progress=output.progress, **options)
        output.deliver(study.to_dict(), summary(study), _FILES[0], lambda: writers(problem, study))
    if study.best.layout is None:
        raise SystemExit(common.NO_LAYOUT)
