"""``wflo verify``."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from wflo.cli import common

if TYPE_CHECKING:
    from wflo.verify.folder import Verdict

NOT_VERIFIED = 1


@click.command("verify")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@common.json_option
@common.quiet_option
def command(folder: Path, as_json: bool, quiet: bool) -> None:
    """Check a run's bound and layout without the solver.

    DIR comes from solve --out DIR --certificate. The exit status is 0 if the claim is verified, 1
    if it is not, and 2 for files that cannot be read.
    """
    from wflo.verify.folder import verify_folder

    verdict = verify_folder(folder, None if quiet else _progress())
    if as_json:
        common.print_json(verdict._asdict())
    else:
        click.echo(_text(verdict))
    sys.exit(0 if verdict.verified else NOT_VERIFIED)


def _progress() -> Callable[[str], None]:
    """A line at once, and then after pauses that grow to half a minute."""
    started, due = time.monotonic(), 0.0

    def show(line: str) -> None:
        nonlocal due
        if (seconds := time.monotonic() - started) >= due:
            due = seconds + min(max(seconds / 2, 1), 30)
            common.say(f"{seconds:.0f} s  {line}")

    return show


def _text(verdict: "Verdict") -> str:
    if not verdict.verified:
        headline = f"Not verified: {verdict.reason}."
    elif verdict.infeasible:
        headline = "Verified: no layout of the candidates keeps the rules."
    else:
        headline = "Verified: no layout of the candidates is better than the verified bound."
    figures = {
        "Claimed bound": verdict.claimed_bound,
        "Verified bound": verdict.verified_bound,
        "Checked layout": verdict.objective,
    }
    rows = [f"{name:<16}{value:.10g}" for name, value in figures.items() if value is not None]
    return "\n".join([headline, *rows])
