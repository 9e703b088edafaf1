"""One thread's share of a heuristic: when it ends, and what it tells the run."""

import math
from collections.abc import Callable
from functools import partial

from wflo.solvers.grid.annealing import Walker
from wflo.solvers.runtime.run import Run
from wflo.solvers.runtime.threads import together

_OFFER_SHARE = 0.05
"""Offers in mid-round, which the plain evaluator checks, take at most this share of the time."""

_OFFER_INTERVAL_S = 0.1


class Lane:
    """A walker with a deadline. Under `max_evaluations`, the clock does nothing but end it."""

    def __init__(self, run: Run, seconds: float, *stream: int) -> None:
        self.run, self.repeatable = run, run.options.max_evaluations is not None
        self.walker = Walker(run.tables, run.rng(*stream), run.options.max_evaluations)
        self.began, self.earlier = run.seconds, run.evaluations
        self.deadline = self.began + min(seconds, run.remaining)
        self._offered = self._record = -math.inf
        self._counted = self._improved_at = 0
        self._next_offer = self.began + _OFFER_INTERVAL_S

    @property
    def used(self) -> int:
        """The evaluations so far."""
        return int(self.walker.state.evaluations)

    @property
    def left(self) -> float:
        """About how many evaluations remain."""
        if self.repeatable:
            return float(self.walker.state.limit - self.used)
        now = self.run.seconds
        return (self.deadline - now) * self.used / (now - self.began) if self.used else math.inf

    def done(self) -> bool:
        """Whether the time or the evaluations are used up, or the search has plainly converged."""
        patience = 20_000 + 20 * len(self.run.tables.candidates) ** 3
        if self.used >= min(self.walker.state.limit, self._improved_at + patience):
            return True
        return self.run.should_stop() or self.run.seconds >= self.deadline

    def report(self, now: bool = True) -> None:
        """Count the work, and offer the walker's best if it is new: `now`, or when it is time."""
        run, value = self.run, self.walker.best_value
        run.count(evaluations=self.used - self._counted)
        self._counted = self.used
        if value - 1e-9 * abs(value) > self._record:
            self._record, self._improved_at = value, self.used
        due = now or (not self.repeatable and run.seconds >= self._next_offer)
        if due and value - 1e-9 * abs(value) > self._offered:
            best, before = self.walker.best, run.seconds
            assert best is not None
            run.offer(best)
            pause = max((run.seconds - before) / _OFFER_SHARE, _OFFER_INTERVAL_S)
            self._offered, self._next_offer = value, run.seconds + pause


def in_lanes(
    run: Run, job: Callable[[Lane], None], seconds: float, threads: int, *stream: int
) -> None:
    """Do the job once per thread, or once in all if `max_evaluations` asks for one layout."""
    if len(run.tables.candidates) and not run.should_stop():
        count = threads if run.options.max_evaluations is None else 1
        lanes = [Lane(run, seconds, *stream, number) for number in range(count)]
        together(run, [partial(job, lane) for lane in lanes])
