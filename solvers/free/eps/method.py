"""``eps``: the best of ten extended pattern searches, as in DuPont and Cagan (2013, 2016)."""

from collections.abc import Iterator, Sequence

import numpy as np

from wflo.models.area import Shape, covers
from wflo.models.checks import Ints
from wflo.models.layout import Layout
from wflo.solvers.free.eps.moves import pattern_search
from wflo.solvers.free.eps.starts import start_of
from wflo.solvers.free.eps.trials import Merit, Trials, Weighting, evaluations_left
from wflo.solvers.free.judge import Judge
from wflo.solvers.free.placement import layout_of, placement_of
from wflo.solvers.free.rules import rules_of
from wflo.solvers.free.starts import most_turbines
from wflo.solvers.runtime.run import Run, Stopped

RUNS = 10
_FINISHING, _FINISHING_S = 100, 10.0
"""Trials per turbine, and their most estimated seconds, where a search ends on the true model."""


def eps(run: Run) -> None:
    """Search on one thread until the runs are done. The first starts from `run.best`, if any."""
    for layout, _ in improvements(run, Weighting()):
        run.offer_layout(layout)


def improvements(
    run: Run, weighting: Weighting, plots: Sequence[Shape] = ()
) -> Iterator[tuple[Layout, Ints]]:
    """Ever better layouts, with each turbine's stage.

    With `plots`, one per stage, the problem must have zones that fix the count on each.
    """
    problem, best, finished = run.problem, Merit(-np.inf, -np.inf), -np.inf
    rules, slots = rules_of(problem), most_turbines(problem)
    judge = Judge(problem, rules)
    warm = run.best.layout if run.best and len(run.best.layout) else None
    for number in range(RUNS):
        run.phase = f"pattern search {number + 1} of {RUNS}"
        rng = run.rng(number)
        start = warm if warm and not number else start_of(run, judge.physics, rng, number)
        if start is None:
            break
        placed = placement_of(problem, start, slots)
        stage_of = np.zeros(placed.slots, dtype=np.int64)
        if plots:
            on = np.array([covers(plot, start.x_m, start.y_m) for plot in plots])
            if (on.sum(axis=0) != 1).any():
                continue
            stage_of = on.argmax(axis=0)
        trials = Trials(run, judge.physics, rules, placed, stage_of, weighting)
        for _ in _stops_of(trials, rng):
            if trials.merit.margin == 0 and trials.merit > best:
                best = trials.merit
                yield layout_of(problem, placed), stage_of[placed.filled]
        if not judge.is_true and trials.stages == 1 and not weighting.budgets:
            affordable = int(_FINISHING_S / judge.cost_s(placed))
            allowed = min(_FINISHING * len(placed.filled), affordable, evaluations_left(run))
            placed, used = judge.finish(placed, rng, max(allowed, 0), run.should_stop)
            run.count(evaluations=used)
            if (merit := judge.merit(placed)) > finished:
                finished = merit
                yield layout_of(problem, placed), stage_of[placed.filled]
        if run.should_stop() or evaluations_left(run) <= 0:
            break
    if best.margin < 0:
        run.notes.append("pattern search found no layout that keeps the rules; one may still exist")


def _stops_of(trials: Trials, rng: np.random.Generator) -> Iterator[None]:
    """Yield at the start, after each step size, and where the search is cut short."""
    yield
    try:
        yield from pattern_search(trials, rng)
    except Stopped:
        yield
