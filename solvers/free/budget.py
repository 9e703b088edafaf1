"""Sharing a run's evaluations and threads among jobs, so that the outcome depends on neither."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from wflo.solvers.runtime.run import Run
from wflo.solvers.runtime.threads import together

Outcome = TypeVar("Outcome")
Job = Callable[[np.random.Generator, int], tuple[Outcome, int]]
"""Takes a generator and the evaluations allowed; returns its outcome and the evaluations used."""


class Budget:
    """Each job gets its generator and allowance from its place in the order of all jobs."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.limited = run.options.max_evaluations is not None
        self.left = run.options.max_evaluations or 2**62
        self._jobs = 0
        self.kept_s = 0.0
        self.allow(math.inf)

    def allow(self, seconds: float, threads: int | None = None) -> None:
        """From now on, work for this long on so many threads, by default all of the run's."""
        self.threads = threads or self.run.options.threads
        self.lanes = 2 if self.limited else max(2, self.threads)
        self._end = self.run.seconds + seconds

    @property
    def remaining(self) -> float:
        """The seconds left, less those that are kept at the end of the run for a last offer."""
        return max(min(self.run.remaining - self.kept_s, self._end - self.run.seconds), 0.0)

    def should_stop(self) -> bool:
        """Whether the time is up, or the run should stop."""
        return self.run.should_stop() or not self.remaining

    def until(self, seconds: float) -> Callable[[], bool]:
        """A test that turns true after `seconds`, or when the work should stop."""
        return self.run.until(min(seconds, self.remaining))

    def is_over(self) -> bool:
        """Whether the evaluations are used up, or the work should stop."""
        return self.left <= 0 or self.should_stop()

    def rng(self) -> np.random.Generator:
        """The next generator."""
        self._jobs += 1
        return self.run.rng(self._jobs)

    def spend(self, evaluations: int) -> None:
        """Record work done."""
        self.left -= int(evaluations)
        self.run.count(evaluations=evaluations)

    def share(self, jobs: Sequence[Job[Outcome]], evaluations: float) -> list[Outcome]:
        """Split some evaluations evenly among jobs, and return the outcomes of those that ran."""
        each, extra = divmod(min(int(evaluations), self.left), len(jobs))
        queue = [(n, job, self.rng(), each + (n < extra)) for n, job in enumerate(jobs)][::-1]
        done: dict[int, tuple[Outcome, int]] = {}

        def worker() -> None:
            while not self.should_stop():
                try:
                    number, job, rng, allowed = queue.pop()
                except IndexError:
                    return
                if allowed > 0:
                    done[number] = job(rng, allowed)

        together(self.run, [worker] * min(self.threads, len(jobs)))
        self.spend(sum(used for _, used in done.values()))
        return [done[number][0] for number in sorted(done)]


def seed_from(rng: np.random.Generator) -> int:
    """A seed for a kernel's own generator."""
    return int(rng.integers(2**32))
