"""What the two solvers have in common."""

from collections.abc import Callable
from threading import Event, Thread
from typing import Generic, Literal, NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.formulations.program import Program, Rows
from wflo.solvers.runtime.run import Run, Stop

TICK_S = 0.02

Value = TypeVar("Value")
Found: TypeAlias = Callable[[Floats], object]


class Outcome(NamedTuple):
    """How a solve ended. `bound` is at least the optimum, with the solver's tolerances added.

    It is minus infinity only if the status is ``infeasible``, and infinity if nothing was proven.
    """

    status: Literal["optimal", "infeasible", "stopped", "failed"]
    bound: float = np.inf


class Backend(Protocol):
    """A solver that holds one program, to which rows can be added between solves."""

    name: str

    def __init__(self, run: Run, program: Program, threads: int) -> None:
        """Load the program. Raises `Stopped` if the run stops meanwhile."""

    def add(self, rows: Rows) -> None:
        """Add rows for good."""

    def solve(
        self, score: Floats, start: Floats | None, seconds: float, stop: Stop, found: Found
    ) -> Outcome:
        """Maximise `score` from a `start`, passing each better solution to `found` at once."""
        ...


class Job(Generic[Value]):
    """A call that cannot be interrupted, made in a thread so that nobody need wait for it."""

    def __init__(self, call: Callable[[], Value]) -> None:
        self._call, self._done = call, Event()
        self._failure: BaseException | None = None
        Thread(target=self._work, daemon=True).start()

    def wait(self, seconds: float | None) -> bool:
        """Whether the call has ended within `seconds`."""
        return self._done.wait(seconds)

    def result(self, run: Run) -> Value:
        """What the call returns or raises. Raises `Stopped` if the run stops before it ends."""
        while not self.wait(TICK_S):
            run.check()
        if self._failure:
            raise self._failure
        return self._value

    def _work(self) -> None:
        try:
            self._value = self._call()
        except BaseException as failure:
            self._failure = failure
        finally:
            self._done.set()


def cliques_of(run: Run) -> list[Ints]:
    """The tables' cliques, which can take seconds to find. Raises `Stopped` if the run stops."""
    tables = run.tables
    return Job(lambda: tables.cliques).result(run)


def chosen_in(values: Floats, size: int) -> Ints:
    """The candidates that a solution chooses among the first `size` columns."""
    return np.flatnonzero(values[:size] > 0.5)
