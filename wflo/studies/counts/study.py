"""Solving a problem once for each number of turbines."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from wflo.models.checks import typed, whole
from wflo.models.errors import InputError
from wflo.models.problem import Problem
from wflo.solvers.runtime import clock
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.result import Result
from wflo.solvers.runtime.run import Progress
from wflo.solvers.solve import solve_plainly

FORMAT = 1
MOST_COUNTS = 1000
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class CountStudy:
    """The result for each number of new turbines. Those that Ctrl-C prevented are `skipped`."""

    problem: Problem
    results: dict[int, Result]
    skipped: list[int]

    @property
    def best_count(self) -> int | None:
        """The count with the best layout found, and the least of several such."""
        sign = self.problem.goal.sign
        found = {n: sign * r.objective for n, r in self.results.items() if r.objective is not None}
        return max(found, key=found.__getitem__, default=None)

    def proven_not_best(self, count: int) -> bool:
        """Whether this count has no layout, or a bound that another count's layout beats."""
        result, sign = self.results[count], self.problem.goal.sign
        best = None if self.best_count is None else self.results[self.best_count].objective
        if best is None or result.bound is None:
            return result.status == "infeasible"
        return sign * (best - result.bound) > _ROUNDING * abs(best)

    def rows(self) -> list[dict[str, Any]]:
        """For each count, its result's fields and whether it is proven not to be the best."""
        return [
            {"count": count, "proven_not_best": self.proven_not_best(count), **result.to_dict()}
            for count, result in self.results.items()
        ]

    def to_dict(self) -> dict[str, Any]:
        """The content of ``counts.json``."""
        results = self.results.values()
        return {
            "format": FORMAT,
            "case": self.problem.name,
            "objective_kind": self.problem.goal.name,
            "sense": self.problem.goal.sense,
            "best_count": self.best_count,
            "counts": self.rows(),
            "skipped": self.skipped,
            "notes": list(dict.fromkeys(note for r in results for note in r.notes)),
            "warnings": list(dict.fromkeys(text for r in results for text in r.warnings)),
        }


def study_counts(
    problem: Problem,
    least: int,
    most: int,
    method: str = "auto",
    *,
    step: int = 1,
    time_limit: float = 60.0,
    gap: float = 0.0,
    threads: int | None = None,
    seed: int = 0,
    max_evaluations: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> CountStudy:
    """Solve for every `step`-th count from `least` to `most`, in place of the problem's own count.

    The counts share `time_limit`, and what one does not need goes to those after it.
    """
    typed("problem", problem, Problem).require_site()
    least = whole("the least count", least, 1)
    counts = range(least, whole("the greatest count", most, least) + 1, whole("step", step, 1))
    if len(counts) > MOST_COUNTS:
        raise InputError(f"{len(counts):,} counts are more than {MOST_COUNTS:,}; give a step")
    options = Options.given(time_limit, gap, threads, seed, max_evaluations)
    began, results = clock.now(), dict[int, Result]()

    def show(state: Progress) -> None:
        if progress:
            phase = f"{counts[len(results)]} turbines: {state.phase}"
            progress(state._replace(seconds=clock.now() - began, phase=phase))

    for count in counts:
        share = max(began + options.time_limit - clock.now(), 0) / (len(counts) - len(results))
        one, limits = problem.with_constraints(count=count), replace(options, time_limit=share)
        try:
            results[count] = solve_plainly(one, method, limits, progress=show)
        except KeyboardInterrupt:
            break
        if results[count].stop_reason == "interrupted":
            break
    return CountStudy(problem, results, list(counts[len(results) :]))
