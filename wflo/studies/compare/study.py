"""Running several methods on one problem, each for the same time."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from wflo.models.checks import distinct
from wflo.models.errors import InputError
from wflo.models.problem import Problem
from wflo.report.summary import rated_kw
from wflo.report.text import improvement, ratio
from wflo.solvers.baseline import ARRAY, CHECKERBOARD
from wflo.solvers.methods import method_named
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.result import Result
from wflo.solvers.runtime.run import Progress, Run
from wflo.solvers.runtime.supervise import supervise
from wflo.solvers.solve import solve
from wflo.solvers.warm_start import leaves_candidates

FORMAT = 1


@dataclass(frozen=True, eq=False)
class Comparison:
    """The result of each method that ran, and why each of the others did not."""

    problem: Problem
    time_limit: float
    results: list[Result]
    skipped: dict[str, str]

    @property
    def baseline(self) -> Result | None:
        """What improvements are measured from: a regular layout, or else the earliest."""
        found = [result for result in self.results if result.objective is not None]
        return min(
            found,
            key=lambda result: (result.method != ARRAY, result.method != CHECKERBOARD),
            default=None,
        )

    def measures(self, result: Result) -> dict[str, float | None]:
        """The poster's rows that a result lacks. Without a layout, all are None."""
        powers = [row["power_kw"] for row in result.turbines]
        rated = None if result.layout is None else rated_kw(self.problem, result.layout)
        sign, base = self.problem.goal.sign, self.baseline
        return {
            "rated_kw": rated,
            "no_wake_per_rated": ratio(result.no_wake_power_kw, rated),
            "wake_per_no_wake": ratio(result.power_kw, result.no_wake_power_kw),
            "wake_per_rated": ratio(result.power_kw, rated),
            "min_turbine_power_kw": min(powers, default=None),
            "max_turbine_power_kw": max(powers, default=None),
            "improvement": improvement(result.objective, base.objective if base else None, sign),
        }

    def to_dict(self) -> dict[str, Any]:
        """The content of ``compare.json``."""
        return {
            "format": FORMAT,
            "case": self.problem.name,
            "time_limit": self.time_limit,
            "baseline": self.baseline.method if self.baseline else None,
            "methods": [
                {"method": result.method, **self.measures(result), "result": result.to_dict()}
                for result in self.results
            ],
            "skipped": self.skipped,
        }


def compare(
    problem: Problem,
    methods: Sequence[str],
    *,
    time_limit: float,
    threads: int | None = None,
    seed: int = 0,
    max_evaluations: int | None = None,
    progress: Callable[[str, Progress], None] | None = None,
) -> Comparison:
    """Run the methods one after another, each from nothing and for at most `time_limit` seconds.

    A method that refuses the problem is skipped, and so are those after a Ctrl-C. `progress` is
    given the method's name and its state.
    """
    options: dict[str, Any] = {"time_limit": time_limit, "seed": seed}
    options |= {"max_evaluations": max_evaluations, "threads": threads}
    _check(problem, methods)
    _warm_up(problem, methods, Options.given(**options), progress)
    results: list[Result] = []
    skipped: dict[str, str] = {}
    for index, method in enumerate(methods):
        try:
            watch = partial(progress, method) if progress else None
            results.append(solve(problem, method, progress=watch, **options))
            if results[-1].stop_reason == "interrupted":
                skipped |= dict.fromkeys(methods[index + 1 :], "interrupted")
                break
        except InputError as error:
            skipped[method] = str(error)
        except KeyboardInterrupt:
            if not results:
                raise
            skipped |= dict.fromkeys(methods[index:], "interrupted")
            break
    if not results:
        raise InputError("; ".join(dict.fromkeys(skipped.values())))
    return Comparison(problem, time_limit, results, skipped)


def _check(problem: Problem, methods: Sequence[str]) -> None:
    """Refuse bad input before the first method takes its time."""
    if not methods:
        raise InputError("name at least one method to compare")
    for method in methods:
        method_named(method)
    distinct("method", methods)
    problem.require_site()


def _warm_up(
    problem: Problem,
    methods: Sequence[str],
    options: Options,
    progress: Callable[[str, Progress], None] | None,
) -> None:
    """Load the code that the methods share, which the first would otherwise pay for alone."""
    run, chosen = Run(problem, options), [method_named(method) for method in methods]
    for method in chosen:
        method.load()
    if not all(leaves_candidates(problem, method) for method in methods):
        # A problem too large for tables is refused again by each method that needs them.
        with suppress(InputError):
            supervise(run, lambda: run.tables, partial(progress, "") if progress else None)
    if run.stop_reason == "interrupted":
        raise KeyboardInterrupt
