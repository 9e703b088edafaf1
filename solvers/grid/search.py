"""`search`: rounds of annealing, from fresh starts and from the best layout so far."""

import math
from functools import partial

import numpy as np

from wflo.models.checks import Ints
from wflo.models.tables.build import table_scores
from wflo.solvers.grid.annealing import Walker
from wflo.solvers.grid.repair import repair
from wflo.solvers.grid.starts import fresh_start
from wflo.solvers.run import Run
from wflo.solvers.threads import together

HOT, COLD, WARM, GROWTH = 0.1, 0.003, 0.03, 1.5


def search(run: Run) -> None:
    """Anneal until the time or the evaluations are used up, or nothing better turns up."""
    run.tables  # noqa: B018
    run.phase = "searching"
    improve(run, math.inf, run.options.threads)


def improve(run: Run, seconds: float, threads: int, stream: int = 0) -> None:
    """Search for about `seconds`, and offer the run what is found."""
    if not len(run.tables.candidates) or run.should_stop():
        return
    lanes = 1 if run.options.max_evaluations else threads
    together(run, [partial(_Lane(run, seconds, stream, lane).rounds) for lane in range(lanes)])


def descend(run: Run, start: Ints) -> None:
    """Repair any set of candidates, improve it by a short cool annealing, and offer it."""
    start = np.asarray(start, dtype=np.int64)
    if len(run.tables.candidates) and not run.should_stop():
        lane = _Lane(run, math.inf, 0, 0)
        chosen = repair(lane.walker, start, run.should_stop)
        if chosen is not None:
            run.offer(chosen)
            lane.anneal(chosen, 100 * len(chosen) + 500, COLD * 3)


class _Lane:
    def __init__(self, run: Run, seconds: float, stream: int, lane: int) -> None:
        self.run, self.walker = run, Walker(run.tables, run.rng(2, stream, lane))
        self.end = run.seconds + min(seconds, run.remaining)
        self.budget = run.options.max_evaluations or math.inf
        self.value, self.improved_at = -math.inf, 0

    def done(self) -> bool:
        used, size = self.walker.state.evaluations, len(self.run.tables.candidates)
        stale = used - self.improved_at > 20_000 + 20 * size**3
        return stale or used >= self.budget or self.run.should_stop() or self.run.seconds > self.end

    def rounds(self) -> None:
        length = 50.0 * self.run.tables.rules.count_min + 500
        while not self.done():
            self.anneal(fresh_start(self.run.tables, self.walker.rng), length, HOT)
            if self.run.chosen is not None and not self.done():
                self.anneal(self.run.chosen, length / 2, WARM)
            length *= GROWTH if length < 1e5 else 1.1

    def anneal(self, start: Ints, length: float, hot: float) -> None:
        run, walker, wakes = self.run, self.walker, self.run.tables.wakes
        first, began = walker.state.evaluations, run.seconds
        walker.start(start)
        loss = (wakes.gain[start].sum() - table_scores(wakes, start)[0]) / max(len(start), 1)
        unit, progress = max(loss, 1e-3 * walker.state.unit_kw), 0.0
        while progress < 1 and not self.done():
            steps = min(walker.slice, math.ceil(length / 20))
            walker.advance(steps, unit * hot * (COLD / hot) ** progress)
            progress = (walker.state.evaluations - first) / length
            if self.budget == math.inf:
                progress = max(progress, (run.seconds - began) / max(self.end - began, 1e-9))
        if walker.best is not None:
            walker.start(walker.best)
            walker.advance(min(walker.slice, math.ceil(length / 20)), 0.0, strict=True)
        run.count(evaluations=walker.state.evaluations - first)
        if walker.best is not None and walker.best_value > self.value + 1e-9 * abs(
            walker.best_value
        ):
            self.value, self.improved_at = walker.best_value, walker.state.evaluations
            run.offer(walker.best)
