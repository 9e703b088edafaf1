"""Printing and writing a finished result, for every command that ends in one."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import click

from wflo.cli import common
from wflo.models.errors import InputError
from wflo.models.files import write_atomically

if TYPE_CHECKING:
    from wflo.models.problem import Problem
    from wflo.solvers.runtime.result import Result

RESULT, REPORT, CHECKPOINT = "result.json", "report.html", "checkpoint.npz"
DERIVED = ("layout.csv", "polished.csv", "layout.geojson", "layout.png", REPORT)
RUN_FILES = (CHECKPOINT, RESULT, "problem.json", *DERIVED)


def check_run_folder(out: Path, case: str, overwrite: bool) -> None:
    """Refuse a folder that holds a run or cannot be written, before any time is spent."""
    for name in RUN_FILES:
        if os.path.realpath(out / name) == os.path.realpath(case):
            raise InputError(f"{case}: the run would replace its own case; choose another --out")
    common.check_output(out, RUN_FILES, overwrite)


@contextmanager
def replacing_run(out: Path | None) -> Iterator[None]:
    """Clear an earlier run out of a folder, but bring it back if the new one fails to start."""
    if out is None or not any(os.path.lexists(out / name) for name in RUN_FILES):
        yield
        return
    from wflo.solvers.runtime.checkpoint.keeping import claimed

    aside = {out / name: out / f".{name}.replaced" for name in RUN_FILES}
    try:
        with claimed(out):
            _move({path: hidden for path, hidden in aside.items() if os.path.lexists(path)})
        yield
    except BaseException:
        if not os.path.lexists(out / CHECKPOINT):
            _move({hidden: path for path, hidden in aside.items() if os.path.lexists(hidden)})
        raise
    for hidden in aside.values():
        with suppress(OSError):
            hidden.unlink()


def _move(moves: dict[Path, Path]) -> None:
    for source, target in moves.items():
        try:
            source.replace(target)
        except OSError as error:
            raise InputError(f"{source}: cannot be replaced: {error.strerror or error}") from None


def finish(problem: "Problem", result: "Result", out: Path | None, as_json: bool) -> NoReturn:
    """Print a result, write it to the folder `out` if there is one, and exit with its status.

    The problem's own notes are taken to have been printed already.
    """
    from wflo.report.folder import writers
    from wflo.report.summary import result_text

    common.say_notes(note for note in result.notes if note not in problem.notes)
    content = common.json_text(result.to_dict())
    shown = content if as_json else result_text(result) + "\n"
    deliver(shown, out, (RESULT, content), DERIVED, partial(writers, problem, result))
    raise click.exceptions.Exit(common.NO_LAYOUT if result.power_kw is None else 0)


def deliver(
    shown: str,
    out: Path | None,
    data: tuple[str, str],
    derived: Iterable[str],
    writers: Callable[[], dict[str, Callable[[Path], None]]],
) -> None:
    """Write the `data` (a name and a content) to `out`, print `shown`, then call the `writers`.

    Printing and writing do not depend on each other: a full disk still lets the text be printed,
    and a closed pipe still lets the files be written. Earlier `derived` files are removed, so that
    the folder never mixes two results.
    """
    failures: list[str] = []
    if out and _attempt(failures, partial(write_atomically, content=data[1]), out / data[0]):
        for name in derived:
            with suppress(OSError):
                (out / name).unlink()
    try:
        click.echo(shown, nl=False)
    finally:
        if out and not failures:
            done = [name for name, w in writers().items() if _attempt(failures, w, out / name)]
            common.say(f"Wrote {', '.join([data[0], *done])} to {out}")
    if failures:
        raise InputError("\n".join(failures))


def _attempt(failures: list[str], write: Callable[[Path], None], path: Path) -> bool:
    try:
        write(path)
    except InputError as error:
        failures.append(str(error))
        return False
    return True
