"""The time limit, Ctrl-C, progress and notes that the searches of one staging study share."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.solvers.methods import method_named
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.result import Result
from wflo.solvers.runtime.run import Progress, Run
from wflo.solvers.runtime.supervise import supervise
from wflo.solvers.solve import solve_plainly

Found = TypeVar("Found")


class Study:
    """A series of steps. Each gets a share of the time left, and passes on what it does not use."""

    def __init__(
        self, problem: Problem, options: Options, progress: Callable[[Progress], None] | None
    ) -> None:
        self.run = Run(problem, options)
        self.notes, self.step, self.stop_reason = list(problem.notes), "", "finished"
        self.warnings = list(problem.warnings)
        self._progress, self._end = progress, 0.0

    def begin(self, step: str, share: float) -> None:
        """Start a step that may take this share of the time left."""
        self.step, self._end = step, self.run.seconds + share * self.run.remaining

    def note(self, *notes: str) -> None:
        """Add the notes that are new."""
        self.notes = list(dict.fromkeys([*self.notes, *notes]))

    def warn(self, *warnings: str) -> None:
        """Add notes about what may make the answer wrong."""
        self.note(*warnings)
        self.warnings = list(dict.fromkeys([*self.warnings, *warnings]))

    def solve(
        self, problem: Problem, method: str, share: float = 1.0, start: Layout | None = None
    ) -> Result:
        """Solve a problem in the rest of the step's time, or make a try in a share of it."""
        options = replace(self.run.options, time_limit=share * self._left)
        if method_named(method).kind == "exact":
            options = replace(options, max_evaluations=None)
        result = solve_plainly(problem, method, options, start, self._report)
        self.warn(*result.warnings)
        if share == 1 or result.stop_reason == "interrupted":
            self._ended(result.stop_reason)
        return result

    def supervise(self, problem: Problem, job: Callable[[Run], None]) -> None:
        """Do a job on a run of its own in the rest of the step's time."""
        run = Run(problem, replace(self.run.options, time_limit=self._left))
        supervise(run, lambda: job(run), self._report)
        self.note(*run.notes)
        self.warn(*run.warnings)
        self._ended(run.stop_reason)

    def last_of(self, search: Iterator[Found], share: float, phase: str) -> Found:
        """The last thing that a search yields in a share of the step's time, or its first."""
        end = self.run.seconds + share * self._left
        found = next(search)
        try:
            for found in search:  # noqa: B007
                self._report(Progress(self.run.seconds, None, None, None, 0, phase))
                if self.run.seconds >= end:
                    self._ended("time_limit")
                    break
        except KeyboardInterrupt:
            self._ended("interrupted")
        return found

    @property
    def _left(self) -> float:
        return 0.0 if self.stop_reason == "interrupted" else max(self._end - self.run.seconds, 0.0)

    def _ended(self, reason: str | None) -> None:
        if reason in ("time_limit", "interrupted") and self.stop_reason != "interrupted":
            self.stop_reason = reason

    def _report(self, state: Progress) -> None:
        if self._progress:
            phase = state.phase if state.phase == "compiling" else f"{self.step}: {state.phase}"
            self._progress(state._replace(seconds=self.run.seconds, phase=phase))
