"""``wflo bench``: run methods on built-in instances and check them against known values."""

from contextlib import suppress
from typing import TYPE_CHECKING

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
@output_options
def command(
    names: tuple[str, ...],
    methods: tuple[str, ...],
    time_limit: float,
    gap: float,
    threads: int | None,
    seed: int,
    seeds: int,
    scheduler: str | None,
    output: Output,
) -> None:
    """Run built-in instances and check them against known values.

    NAMES are sets (quick, farms, all, or a family such as n80), instances, or variants such as
    mosetti-b:energy:39; the default is quick. The time limit holds for each run. With --out, the
    rows go to bench.csv. The exit status is 1 if a run contradicts a known value or another run.
    """
    from wflo.models.checks import whole
    from wflo.models.files import write_csv
    from wflo.studies.bench import runs as bench

    listed = [method.strip() for given in methods for method in given.split(",")]
    jobs = bench.plan(names or ["quick"], listed, range(whole("seed", seed), seed + seeds))
    rows: list[Row] = []
    place = {job: index for index, job in enumerate(jobs)}
    with output.replacing([CSV_FILE]):
        try:
            with suppress(KeyboardInterrupt):
                for row in bench.sweep(jobs, time_limit, gap, threads, scheduler):
                    if row.stop_reason == "interrupted":
                        break
                    rows = bench.with_row(rows, row)
                    rows.sort(key=lambda done: place[bench.Job(*done[:3])])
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
    return text.table([*header, "Nodes", "Seconds", "Known "], lines, left=3)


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
