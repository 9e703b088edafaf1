"""Settings that every method shares."""

import os
from dataclasses import dataclass, field

from wflo.models.checks import number, store, typed, whole

MAX_THREADS = 256


def all_threads() -> int:
    """The number of processors that this process may use."""
    usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    return min(len(usable) if usable else os.cpu_count() or 1, MAX_THREADS)


@dataclass(frozen=True)
class Options:
    """A run stops after `time_limit` seconds, or once the relative gap is at most `gap`.

    `max_evaluations` also stops a heuristic, and makes its layout depend on the seed alone.
    `scheduler` is the address of a Dask scheduler.
    """

    time_limit: float = 60.0
    gap: float = 0.0
    threads: int = field(default_factory=all_threads)
    seed: int = 0
    max_evaluations: int | None = None
    scheduler: str | None = None

    @classmethod
    def given(
        cls,
        time_limit: float = 60.0,
        gap: float = 0.0,
        threads: int | None = None,
        seed: int = 0,
        max_evaluations: int | None = None,
        scheduler: str | None = None,
    ) -> "Options":
        """The options as a user gives them, where no `threads` means all."""
        threads = all_threads() if threads is None else threads
        return cls(time_limit, gap, threads, seed, max_evaluations, scheduler)

    def __post_init__(self) -> None:
        typed("scheduler", self.scheduler, str, None)
        endless = self.time_limit == float("inf")
        store(
            self,
            time_limit=1e9 if endless else number("time limit", self.time_limit, 0),
            gap=number("gap", self.gap, 0, 1),
            threads=whole("threads", number("threads", self.threads, 1, MAX_THREADS)),
            seed=whole("seed", self.seed),
        )
        if self.max_evaluations is not None:
            store(self, max_evaluations=whole("max evaluations", self.max_evaluations, 1))
