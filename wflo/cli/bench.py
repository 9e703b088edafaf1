"""``wflo bench``: run methods on built-in instances and check them against known values."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import click

from wflo.cli import common
from wflo.cli.output import Output, output_options
from wflo.report import text

if TYPE_CHECKING:
    from wflo.studies.bench.runs import Row

CSV_FILE = "bench.csv"
CONTRADICTED = 1


@click.command("bench")
@click.argument("names", nargs=-1)
@click.option(
    "--method",
    "methods",
    multiple=True,
    default=["auto"],
    metavar="M",
    help="Repeat it, or separate names with commas.  [default: auto]",
)
@common.search_options(without=("max_evaluations",))
@click.option(
    "--seeds",
    type=click.IntRange(1, 10_000),
    default=1,
    metavar="N",
    help="Run N seeds, counting up from --seed.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Spread the runs over a Dask cluster.")
@common.certificate_option
@common.case_options()
@output_options
def command(
    names: tuple[str, ...],
    methods: tuple[str, ...],
    seed: int,
    seeds: int,
    scheduler: str | None,
    certificate: bool,
    overrides: dict[str, Any],
    output: Output,
    **options: Any,
) -> None:
    """Run built-in instances and check them against known values.

    NAMES are sets (quick, farms, all, or a family such as n80), instances, or variants such as
    mosetti-b:energy:39; the default is quick. The time limit holds for each run. With --out, the
    rows go to bench.csv. The exit status is 1 if a run contradicts a known value or another run,
    or if its --certificate fails the check.
    """
    from wflo.models.checks import whole
    from wflo.models.files import write_csv
    from wflo.solvers.runtime.options import Options
    from wflo.studies.bench import runs as bench

    listed = [method.strip() for given in methods for method in given.split(",")]
    jobs = bench.plan(
        names or ["quick"], listed, range(whole("seed", seed), seed + seeds), overrides
    )
    if scheduler and options["threads"] is None:
        options["threads"] = 1
    terms = bench.Terms(Options.given(**options), overrides, certificate)
    rows: list[Row] = []
    place = {job: index for index, job in enumerate(jobs)}
    with output.replacing([CSV_FILE]):
        try:
            with suppress(KeyboardInterrupt):
                for row in bench.sweep(jobs, terms, scheduler, output.progress):
                    output.progress.clear()
                    if row.stop_reason == "interrupted":
                        break
                    rows = bench.with_row(rows, row)
                    rows.sort(key=lambda done: place[bench.Trial(*done[:3])])
                    if output.work:
                        cells = ((*done, bench.FORMAT) for done in rows)
                        write_csv(output.work / CSV_FILE, (*bench.Row._fields, "format"), cells)
                    if not output.quiet:
                        common.say(f"{len(rows)}/{len(jobs)} {_name(row)}: {row.status}")
        finally:
            if rows:
                data = {"format": bench.FORMAT, "runs": [row._asdict() for row in rows]}
                output.deliver(data, table(rows), None)
    _conclude(rows, len(jobs))


def table(rows: list["Row"]) -> str:
    """One line per run. A star marks a known value that is proven."""
    header = ["Instance", "Method", "Status", "Seed", "Value", "Bound", "Gap", "Certified"]
    lines = [
        [
            *(row.instance, row.method, row.status, row.seed, row.objective, row.bound),
            *(text.gap(row.gap), text.percent(row.certified_share, 1)),
            text.MISSING if row.nodes is None else f"{row.nodes:,}",
            text.number(row.seconds, 1),
            (text.MISSING if row.known is None else f"{row.known:.10g}")
            + ("*" if row.known_proven else " "),
        ]
        for row in rows
    ]
    header += ["Nodes", "Seconds", "Known "]
    for title, name in (("Covers", "bound_covers"), ("Verified", "verified")):
        if any(getattr(row, name) not in (None, "candidates") for row in rows):
            header.append(title)
            for line, row in zip(lines, rows, strict=True):
                line.append({True: "yes", False: "no"}.get(getattr(row, name), getattr(row, name)))
    changes = f"Changed: {rows[0].changes}\n\n" if rows[0].changes else ""
    return changes + text.table(header, lines, left=3)


def _conclude(rows: list["Row"], planned: int) -> None:
    for row in rows:
        if row.refusal:
            common.say(f"Note: {_name(row)} was refused: {row.refusal}")
        if row.contradiction:
            common.say(f"Contradiction: {_name(row)}: {row.contradiction}")
    if any(row.contradiction for row in rows):
        raise SystemExit(CONTRADICTED)
    if len(rows) < planned:
        raise SystemExit(common.INTERRUPTED)
    if all(row.refusal for row in rows):
        raise SystemExit(common.BAD_INPUT)


def _name(row: "Row") -> str:
    return f"{row.instance}, {row.method}, seed {row.seed}"
