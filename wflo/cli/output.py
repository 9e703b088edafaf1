"""The one way in which a command shows its result and replaces the files of an earlier one."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial, wraps
from pathlib import Path
from typing import Any

import click

from wflo.cli import common
from wflo.cli.progress import ProgressPrinter
from wflo.models.errors import InputError
from wflo.models.files import Writers, write_atomically
from wflo.solvers.runtime.checkpoint import folder as folders

_NAMED = 8


class Output:
    """Standard output, the progress line and the folder of ``--out``.

    Where the folder holds earlier output, new files gather in a subfolder, and take the place of
    the earlier ones only when all are whole. `work` is where they are written meanwhile.
    """

    def __init__(self, out: Path | None, overwrite: bool, as_json: bool, quiet: bool) -> None:
        self.folder = self.work = out
        self.as_json, self.quiet, self.progress = as_json, quiet, ProgressPrinter(quiet)
        self._overwrite = overwrite
        self._names: Sequence[str] = ()

    @contextmanager
    def replacing(self, names: Sequence[str], work: Path | None = None) -> Iterator[None]:
        """Check and lock the folder for a block that ends in `deliver`. Load the inputs first.

        `names` are all the files that the command may write; ``{}`` stands for a number. `work` is
        a subfolder that an earlier try left.
        """
        folder, self._names = self.folder, names
        if folder is None:
            with self.progress:
                yield
            return
        common.check_output(folder, self._held(folder), self._overwrite)
        with _created(folder), folders.claimed(folder, lend=True), self.progress:
            # Checked again, since another run may have finished before the lock was ours.
            common.check_output(folder, earlier := self._held(folder), self._overwrite)
            self.work = work or (folders.next_unfinished(folder) if earlier else folder)
            try:
                yield
            finally:
                self._leave(folder, self.work)

    def deliver(
        self, data: Any, shown: str, name: str | None, writers: Callable[[], Writers] = dict
    ) -> None:
        """Write `data` to the JSON file `name`, print it or the text `shown`, and write the rest.

        Printing and writing do not depend on each other: a full disk still lets the text be
        printed, and a closed pipe still lets the files be written.
        """
        self.progress.clear()
        common.say_notes(data.get("notes", ()), data.get("warnings", ()))
        content, failures = common.json_text(data), list[str]()
        if name:
            self._write({name: partial(write_atomically, content=content)}, failures)
        try:
            click.echo(content if self.as_json else shown + "\n", nl=False)
        finally:
            if self.folder and self.work and not failures:
                self._write(writers(), failures)
                if not failures:
                    self._commit(self.folder, self.work)
        if failures:
            raise InputError("\n".join(failures))

    def _write(self, writers: Writers, failures: list[str]) -> None:
        for name, write in writers.items():
            try:
                if self.work:
                    write(self.work / name)
            except InputError as error:
                failures.append(str(error))

    def _held(self, folder: Path) -> list[str]:
        patterns = (re.escape(name).replace(r"\{\}", r"\d+") for name in self._names)
        return [name for pattern in patterns for name in folders.matching(folder, pattern)]

    def _commit(self, folder: Path, work: Path) -> None:
        """Earlier files go before the new ones come, so that the folder never mixes two results."""
        if not (new := self._held(work)):
            return
        try:
            if work != folder:
                for name in self._held(folder):
                    (folder / name).unlink()
                for name in new:
                    (work / name).replace(folder / name)
        except OSError as error:
            raise InputError(f"{error.filename}: cannot be replaced: {error.strerror}") from None
        for stale in folders.unfinished(folder):
            with suppress(OSError):
                for name in [*self._held(stale), *folders.matching(stale, r"\..*\.partial")]:
                    (stale / name).unlink()
                stale.rmdir()
        more = f" and {len(new) - _NAMED} more" if len(new) > _NAMED + 1 else ""
        common.say(f"Wrote {', '.join(new[:_NAMED] if more else new)}{more} to {folder}")

    def _leave(self, folder: Path, work: Path) -> None:
        if work == folder or not work.is_dir():
            return
        try:
            work.rmdir()
        except OSError:
            self.progress.clear()
            hint = f"; 'wflo resume {folder}' goes on" * (folders.latest_run(folder) == work)
            common.say(f"The earlier output is unchanged. The unfinished work is in {work}{hint}.")


@contextmanager
def _created(folder: Path) -> Iterator[None]:
    """Make a folder, and remove what was made if it stays empty."""
    missing = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    try:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
        yield
    finally:
        with suppress(OSError):
            for path in missing:
                path.rmdir()


def output_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """``--out``, ``--overwrite``, ``--json`` and ``--quiet``, which arrive as one `output`."""

    @click.option(
        "--out", type=click.Path(path_type=Path), metavar="DIR", help="Write files to a folder."
    )
    @common.overwrite_option
    @common.json_option
    @common.quiet_option
    @wraps(function)
    def gathered(
        out: Path | None, overwrite: bool, as_json: bool, quiet: bool, **given: Any
    ) -> Any:
        return function(**given, output=Output(out, overwrite, as_json, quiet))

    return gathered
