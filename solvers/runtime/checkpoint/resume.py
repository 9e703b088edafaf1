"""Going on from a checkpoint."""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from wflo.models.checks import typed
from wflo.models.errors import InputError, located
from wflo.models.serial import problem_hash
from wflo.models.tables.build import build_tables
from wflo.solvers.exact.certificate.keeping import CERTIFICATE_FILE, certify
from wflo.solvers.exact.certificate.keeping import KEY as CERTIFICATE
from wflo.solvers.exact.tree.branchings import branching_named
from wflo.solvers.exact.tree.driver import Tree
from wflo.solvers.exact.tree.nodes import counts, pick
from wflo.solvers.execute import execute, open_run, with_late_notes
from wflo.solvers.runtime.checkpoint.folder import PROBLEM_FILE, STATE_FILE, claimed, latest_run
from wflo.solvers.runtime.checkpoint.format import (
    Grid,
    Saved,
    candidates_digest,
    load_problem,
    read_state,
)
from wflo.solvers.runtime.checkpoint.keeping import Keeper
from wflo.solvers.runtime.checkpoint.layouts import POLISHED, keep_layout
from wflo.solvers.runtime.options import all_threads
from wflo.solvers.runtime.result import Result, finite, layout_of
from wflo.solvers.runtime.run import Progress, Run
from wflo.solvers.warm_start import has_start, leaves_candidates, take_start, widen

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
    certificate: bool = False,
    baseline: bool = False,
) -> Result:
    """Go on with the run whose checkpoint is in `folder`, for up to `time_limit` more seconds.

    `time_limit`, `gap` and `threads` stay as they were unless given. The result's time, tallies and
    history cover the whole run. A run with a certificate keeps it; `certificate` insists on one.
    """
    with claimed(Path(typed("folder", folder, str, os.PathLike))):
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
        if certificate and CERTIFICATE not in saved.kept:
            raise InputError(f"{folder}: the run began without a certificate, so it cannot get one")
        run = open_run(load_problem(folder), saved.method, options)
        restore(run, folder, saved)
        for partial in folder.glob(f".{STATE_FILE}.*.partial"):
            with suppress(OSError):
                partial.unlink()
        # A gap that is met at once leaves the tree unrestored, so the earlier certificate stands.
        stands = run.stop_reason == "gap" and (folder / CERTIFICATE_FILE).exists()
        target = None if stands else folder
        with Keeper(run, folder, saved.method, saved.polish, saved).writing():
            result = execute(run, saved.method, saved.polish, progress, True, baseline, target)
    return _whole(with_late_notes(result, run), saved, run)


def restore(run: Run, folder: Path, saved: Saved) -> None:
    """Give a new run the layouts, the bounds, the open tree and the tallies of a checkpoint."""
    run.restored = dict(saved.kept)
    with located(folder / STATE_FILE):
        if saved.problem_hash != problem_hash(run.problem):
            raise InputError(f"belongs to another problem than {folder / PROBLEM_FILE}")
        if saved.land_bound is not None:
            run.limit(saved.land_bound)
        if saved.grid:
            _restore_tables(run, saved.grid)
        if CERTIFICATE in saved.kept:
            certify(run)
        if has_start(run) and not leaves_candidates(run.problem, saved.method):
            _restore_start(run, saved)
        else:
            _restore_layout(run, saved)
        if saved.grid:
            for count, score in enumerate(saved.grid.ceiling.tolist()):
                run.tighten(count, score)
            _restore_tree(run, saved.grid)
    if saved.polish and POLISHED not in saved.kept:
        _restore_polished(run, folder)
    run.count(saved.nodes, saved.evaluations)
    run.solver_calls |= saved.solver_calls
    run.history.clear()


def _restore_start(run: Run, saved: Saved) -> None:
    """Go on from a warm start. If its layout was the stopped run's result, it is shown apart."""
    widen(run)
    if not len(run.ceiling):
        run.adopt(build_tables(run.problem, run.options.threads))
    if saved.chosen is not None:
        _restore_layout(run, saved)
    if saved.layout is not None:
        keep_layout(run, POLISHED, lambda: saved.layout)
    take_start(run, free=False)


def _restore_polished(run: Run, folder: Path) -> None:
    """Checkpoints of format 1 lack the polished layout, which the result beside them has."""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        layout = layout_of(
            json.loads((folder / "result.json").read_bytes())["polished"]["turbines"]
        )
        run.problem.turbines_of(layout)
        keep_layout(run, POLISHED, lambda: layout)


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
    )
