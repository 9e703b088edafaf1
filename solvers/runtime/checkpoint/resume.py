"""Going on from a checkpoint."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from wflo.models.errors import InputError, located
from wflo.models.serial import problem_hash
from wflo.models.tables.build import build_tables
from wflo.solvers.exact.tree.branchings import branching_named
from wflo.solvers.exact.tree.driver import Tree
from wflo.solvers.exact.tree.nodes import counts, pick
from wflo.solvers.runtime.checkpoint.folder import PROBLEM_FILE, STATE_FILE, claimed, latest_run
from wflo.solvers.runtime.checkpoint.format import (
    Grid,
    Saved,
    candidates_digest,
    load_problem,
    read_state,
)
from wflo.solvers.runtime.checkpoint.keeping import Keeper
from wflo.solvers.runtime.options import all_threads
from wflo.solvers.runtime.result import Result, finite
from wflo.solvers.runtime.run import Progress, Run
from wflo.solvers.solve import execute

_ROUNDING = 1e-12
"""By this share, one layout's score may differ between machines."""


def resume(
    folder: str | Path,
    *,
    time_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Go on with the run whose checkpoint is in `folder`, for up to `time_limit` more seconds.

    `time_limit`, `gap` and `threads` stay as they were unless given. The result's time, tallies and
    history cover the whole run.
    """
    with claimed(Path(folder)):
        folder = latest_run(Path(folder))
        saved = read_state(folder)
        options = replace(
            saved.options,
            time_limit=saved.options.time_limit if time_limit is None else time_limit,
            gap=saved.options.gap if gap is None else gap,
            threads=min(saved.options.threads, all_threads()) if threads is None else threads,
            seed=saved.options.seed + 1,  # Or the heuristics would retrace their steps.
            scheduler=scheduler,
        )
        run = Run(load_problem(folder), options)
        _restore(run, folder, saved)
        for partial in folder.glob(f".{STATE_FILE}.*.partial"):
            with suppress(OSError):
                partial.unlink()
        keeper = Keeper(run, folder, saved.method, saved.polish, saved)
        # A gap that is met at once does no work, and must not cost the checkpoint its tree.
        with nullcontext() if run.stop_reason else keeper.writing():
            result = execute(run, saved.method, polish=saved.polish, progress=progress)
    return _whole(result, saved, run)


def restore(run: Run, folder: str | Path) -> None:
    """Give a new run the layout, the ceilings, the open tree and the tallies of a checkpoint."""
    _restore(run, Path(folder), read_state(folder))


def _restore(run: Run, folder: Path, saved: Saved) -> None:
    with located(folder / STATE_FILE):
        if saved.problem_hash != problem_hash(run.problem):
            raise InputError(f"belongs to another problem than {folder / PROBLEM_FILE}")
        if saved.grid:
            _restore_tables(run, saved.grid)
        _restore_layout(run, saved)
        if saved.grid:
            for count, score in enumerate(saved.grid.ceiling.tolist()):
                run.tighten(count, score)
            _restore_tree(run, saved.grid)
    run.count(saved.nodes, saved.evaluations)
    run.history.clear()


def _restore_tables(run: Run, grid: Grid) -> None:
    """The time limit does not cut this short, or the result would be worse than the stored one."""
    if not len(run.ceiling):
        run.adopt(build_tables(run.problem, run.options.threads))
    candidates = run.tables.candidates
    if (
        grid.digest != candidates_digest(candidates)
        or len(grid.ceiling) != len(run.ceiling)
        or (grid.nodes is not None and grid.nodes.group.shape[1] != len(candidates))
    ):
        raise InputError("was written for other candidates than this problem has")


def _restore_layout(run: Run, saved: Saved) -> None:
    if saved.chosen is not None:
        if np.isin(saved.chosen, np.arange(len(run.tables.candidates))).all():
            run.offer(saved.chosen)
    elif saved.layout is not None:
        run.offer_layout(saved.layout)
    else:
        return
    if run.best is None:
        raise InputError("is damaged (its layout breaks the problem's rules)")


def _restore_tree(run: Run, grid: Grid) -> None:
    """Take up the open nodes, provided that they hold every layout that is still wanted.

    The earlier search discarded layouts up to its own cutoffs. If today's are lower, as with a
    smaller gap, some of those are wanted again, and the method must start a new tree. The ceilings
    hold whatever the gap, so they stay.
    """
    if grid.branching is None or grid.nodes is None or not run.open_counts():
        return
    covered = (grid.cutoff <= run.cutoff) | np.isclose(grid.cutoff, run.cutoff, _ROUNDING, 0)
    if not covered[run.open_counts()].all():
        run.notes.append(
            "the tree search started again, since the earlier one had skipped layouts within its "
            "wider gap; its layout and its bound were kept"
        )
        return
    branching = branching_named(grid.branching, run.tables)
    if grid.nodes.size.shape[1] != branching.groups:
        raise InputError(f"is damaged (its nodes are not those of {branching.name!r})")
    run.phase = "bounding"
    Tree(run, branching, pick(grid.nodes, np.isin(counts(grid.nodes), run.open_counts())))


def _whole(result: Result, earlier: Saved, run: Run) -> Result:
    """The result of this leg, with the time and the history of the earlier ones before it."""
    bounded = result.bound is not None
    history = [
        [seconds, finite(objective), finite(bound) if bounded else None]
        for seconds, objective, bound in earlier.history.tolist()
    ]
    history += [[earlier.seconds + (row[0] or 0.0), *row[1:]] for row in result.history]
    return replace(
        result,
        seconds=earlier.seconds + result.seconds,
        history=history,
        seed=run.options.seed - earlier.legs,
        notes=list(dict.fromkeys([*result.notes, *run.notes])),
    )
