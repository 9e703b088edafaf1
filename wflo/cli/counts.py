"""``wflo counts``: the best layout and its bound for each number of turbines."""

from typing import Any

import click

from wflo.cli import common
from wflo.cli.output import Output, output_options

_FILES = ("counts.json", "counts.csv", "counts.png", "count-{}.csv")


@click.command("counts")
@click.argument("case")
@click.option("--from", "least", type=int, required=True, metavar="A", help="Fewest new turbines.")
@click.option("--to", "most", type=int, required=True, metavar="B", help="Most new turbines.")
@click.option("--step", type=int, default=1, metavar="N", help="[default: 1]")
@click.option("--method", default="auto", metavar="M", help="As for solve.  [default: auto]")
@common.search_options()
@common.case_options(without=("count",))
@output_options
def command(case: str, overrides: dict[str, Any], output: Output, **options: Any) -> None:
    """Compare numbers of turbines.

    Solves the case for each count from A to B, and marks the counts that are proven not to be the
    best. They share the time limit.
    """
    problem = common.load_case(case, overrides)

    from wflo.studies.counts.report import summary, writers
    from wflo.studies.counts.study import study_counts

    with output.replacing(_FILES):
        study = study_counts(problem, progress=output.progress, **options)
        found = study.best_count is not None
        name = _FILES[0] if found else None
        output.deliver(
            study.to_dict(), summary(study), name, lambda: writers(study) if found else {}
        )
    if not found:
        raise SystemExit(common.NO_LAYOUT)
