"""Keeping a run's state on disk while it works."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from threading import Event, Thread

import numpy as np

from wflo.models.errors import InputError
from wflo.models.files import write_atomically
from wflo.models.serial import problem_hash
from wflo.solvers.runtime.checkpoint.folder import PROBLEM_FILE, STATE_FILE, claimed
from wflo.solvers.runtime.checkpoint.format import (
    Grid,
    Saved,
    candidates_digest,
    load_problem,
    problem_text,
    write_state,
)
from wflo.solvers.runtime.checkpoint.layouts import POLISHED
from wflo.solvers.runtime.result import finite
from wflo.solvers.runtime.run import Run

FIRST_INTERVAL_S, LAST_INTERVAL_S = 2.0, 300.0


@contextmanager
def keeping(run: Run, folder: str | Path, method: str, polish: bool = False) -> Iterator[None]:
    """Write checkpoints of a new run: at once, then at growing intervals, and at the end.

    A folder that holds another run is refused. A run that fails before it has found anything, as
    on bad input, leaves no checkpoint behind.
    """
    keeper = Keeper(run, Path(folder), method, polish)
    with suppress(OSError):
        keeper.folder.mkdir(parents=True, exist_ok=True)
    with claimed(keeper.folder):
        _refuse_another_run(run, keeper.folder)
        try:
            with keeper.writing():
                yield
        except Exception:
            if run.best is None and not run.nodes:
                for name in (STATE_FILE, PROBLEM_FILE):
                    with suppress(OSError):
                        (keeper.folder / name).unlink()
            raise


class Keeper:
    """Writes one run's checkpoints. `earlier` is the state that it was resumed from, if any."""

    def __init__(
        self, run: Run, folder: Path, method: str, polish: bool, earlier: Saved | None = None
    ) -> None:
        self.folder = folder
        self._run, self._method, self._polish, self._earlier = run, method, polish, earlier
        self._hash, self._written = lru_cache(1)(problem_hash), earlier and earlier.problem_hash
        # A gap that is met at once does no work, and must not cost the checkpoint its tree.
        self._idle = earlier is not None and run.stop_reason is not None

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Write now, in the background until the block ends, and once more then."""
        if self._idle and not self._polish:
            yield
            return
        done = Event()
        thread = Thread(target=self._write_until, args=(done,), daemon=True)
        self.write()
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
            self.write()

    def write(self) -> None:
        """Write a checkpoint. A failure keeps the last good one, and only warns."""
        try:
            problem, saved = self._run.problem, self.snapshot()
            if problem is not self._run.problem:  # A warm start has just added its positions.
                return self.write()
            if self._written != saved.problem_hash:
                write_atomically(self.folder / PROBLEM_FILE, problem_text(problem))
                self._written = saved.problem_hash
            write_state(self.folder, saved)
        except (InputError, MemoryError) as error:
            note = f"a checkpoint was skipped: {error}"
            if note not in self._run.notes:
                self._run.warn(note)

    def snapshot(self) -> Saved:
        """The state of a run whose threads go on working.

        The layout is read last. It only improves, so it justifies every prune that came before.
        """
        run, earlier = self._run, self._earlier
        if earlier and self._idle:
            polished = {key: run.kept[key]() for key in run.kept.keys() & {POLISHED}}
            return earlier._replace(kept={**earlier.kept, **polished})
        grid, land_bound = _grid_of(run), finite(run.land_bound)
        kept = run.restored | {key: arrays() for key, arrays in list(run.kept.items())}
        best, chosen = run.best, run.chosen
        if grid is None and chosen is not None:
            return self.snapshot()
        states = [*run.history, run.progress()]
        history = np.array([(s.seconds, s.objective, s.bound) for s in states], dtype=float)
        if earlier:
            history[:, 0] += earlier.seconds
            history = np.concatenate([earlier.history, history])
        return Saved(
            problem_hash=self._hash(run.problem),
            method=self._method,
            options=run.options,
            polish=self._polish,
            legs=earlier.legs + 1 if earlier else 1,
            seconds=float(history[-1, 0]),
            nodes=run.nodes,
            evaluations=run.evaluations,
            history=history,
            grid=grid,
            chosen=chosen,
            layout=best.layout if best and chosen is None else None,
            kept=kept,
            land_bound=land_bound,
            solver_calls=dict(run.solver_calls),
        )

    def _write_until(self, done: Event) -> None:
        """A kill loses at most about a tenth of the work, and writing takes a twentieth at most."""
        started, interval = time.monotonic(), FIRST_INTERVAL_S
        while not done.wait(interval):
            before = time.monotonic()
            self.write()
            now = time.monotonic()
            interval = max(FIRST_INTERVAL_S, (now - started) / 10, 20 * (now - before))
            interval = min(interval, LAST_INTERVAL_S)


def _grid_of(run: Run) -> Grid | None:
    """Nodes, then ceilings, then cutoffs.

    Ceilings are published after the nodes are read, so a count that has run out of nodes is closed.
    Cutoffs only rise, so the ones read last are at least those that any discarded node fell to.
    """
    if not len(run.ceiling):
        return None
    digest, tree = candidates_digest(run.tables.candidates), run.tree
    if tree is None:
        return Grid(digest, run.ceiling.copy(), run.cutoff.copy())
    nodes = tree.pool.snapshot()
    tree.pool.publish()
    return Grid(digest, run.ceiling.copy(), run.cutoff.copy(), tree.branching.name, nodes)


def _refuse_another_run(run: Run, folder: Path) -> None:
    if os.path.lexists(folder / STATE_FILE):
        raise InputError(f"{folder / STATE_FILE} exists already; resume it, or write elsewhere")
    if os.path.lexists(folder / PROBLEM_FILE):
        with suppress(InputError):
            if problem_hash(load_problem(folder)) == problem_hash(run.problem):
                return
        raise InputError(f"{folder / PROBLEM_FILE} exists already; write elsewhere")
