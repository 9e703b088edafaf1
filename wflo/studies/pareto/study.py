"""The front of energy against area plus count, merged over runs of the particle swarm."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from wflo.models.checks import typed, whole
from wflo.models.evaluation import evaluate
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.serial import problem_hash
from wflo.solvers.free.mopso.front import front_of, hull_km2
from wflo.solvers.free.mopso.swarm import Found, Settings, Swarm, budget_of, undominated
from wflo.solvers.free.placement import layout_of as layout_placed
from wflo.solvers.free.rules import rules_of
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.result import figures_of, layout_of
from wflo.solvers.runtime.run import Progress, Run
from wflo.solvers.runtime.supervise import supervise
from wflo.solvers.runtime.threads import together

FORMAT = 1


@dataclass(frozen=True, eq=False, kw_only=True)
class ParetoPoint:
    """A layout on the front. `cost` is `area_km2`, that of the convex hull, plus `count`.

    All figures take in the turbines already built, which end the list of `turbines`.
    """

    cost: float
    area_km2: float
    count: int
    power_kw: float
    no_wake_power_kw: float
    aep_gwh: float
    turbines: list[dict[str, Any]]

    @property
    def layout(self) -> Layout:
        """The new turbines."""
        return layout_of(self.turbines)


@dataclass(frozen=True, eq=False, kw_only=True)
class ParetoFront:
    """The `points` that no other layout found beats in both power and cost, cheapest first."""

    case: str
    points: list[ParetoPoint]
    repair: str
    runs: int
    particles: int
    iterations: int
    evaluations: int
    stop_reason: str
    seconds: float
    seed: int
    problem_hash: str
    notes: list[str]
    warnings: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """The content of ``pareto.json``."""
        return {"format": FORMAT, **asdict(self)}


def pareto_front(
    problem: Problem,
    *,
    repair: str = "worst-first",
    runs: int = 5,
    particles: int = 100,
    iterations: int = 200,
    time_limit: float = 60.0,
    threads: int | None = None,
    seed: int = 0,
    max_evaluations: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> ParetoFront:
    """Trade energy against area plus count, within the problem's rules and whatever its objective.

    `repair` is ``worst-first`` or ``first-come``. Unless the time limit or Ctrl-C ends the runs
    early, the front depends on the seed alone.
    """
    settings, runs = Settings(repair, particles, iterations), whole("runs", runs, 1)
    options = Options.given(time_limit, 0.0, threads, seed, max_evaluations)
    plain = typed("problem", problem, Problem).with_objective("energy")
    if plain.economics:  # Depths without a price still limit the land, but no cable is needed.
        plain = replace(plain, economics=replace(plain.economics, cables=None))
    run = Run(plain, options)
    rules_of(plain)
    flights = _Flights(plain, run, settings, runs)

    def report(state: Progress) -> None:
        if progress:
            progress(
                state._replace(objective=max((f.power for f in flights.merged()), default=None))
            )

    supervise(run, lambda: together(run, [flights.work] * min(runs, options.threads)), report)
    points = [_point(plain, found) for found in flights.merged()]
    power, cost = np.array([(point.power_kw, point.cost) for point in points]).reshape(-1, 2).T
    return ParetoFront(
        case=problem.name,
        points=[points[index] for index in front_of(power, cost)],
        **asdict(settings),
        runs=runs,
        evaluations=run.evaluations,
        stop_reason=run.stop_reason or "finished",
        seconds=run.seconds,
        seed=options.seed,
        problem_hash=problem_hash(problem),
        notes=[*problem.notes, *run.notes],
        warnings=[*problem.warnings, *run.warnings],
    )


class _Flights:
    """The runs of the swarm, which threads take in turn."""

    def __init__(self, problem: Problem, run: Run, settings: Settings, runs: int) -> None:
        self._problem, self._run, self._settings = problem, run, settings
        self._waiting, self._total = iter(range(runs)), runs * settings.evaluations
        self._fronts: dict[int, list[Found]] = {}
        self._seconds_per_point = 0.0

    def merged(self) -> list[Found]:
        """The front of all runs so far."""
        fronts = self._fronts.copy()
        return undominated([found for index in sorted(fronts) for found in fronts[index]])

    def work(self) -> None:
        """Fly swarms until none is left or the run stops."""
        run = self._run
        for index in self._waiting:
            if (budget := budget_of(run, self._settings, index)) <= 0 or run.should_stop():
                return
            swarm = Swarm(run, self._settings, run.rng(index))
            for _ in swarm.fly(budget, run.should_stop):
                self._fronts[index] = swarm.front
                run.phase = f"{run.evaluations:,} of {self._total:,} layouts"
                self._leave_time_to_score(self.merged())

    def _leave_time_to_score(self, front: list[Found]) -> None:
        """Stop early enough for the plain evaluator to score every point within the time limit."""
        if front and not self._seconds_per_point:
            started = self._run.seconds
            _point(self._problem, front[-1])
            self._seconds_per_point = self._run.seconds - started
        if self._run.remaining < self._seconds_per_point * len(front):
            self._run.stop("time_limit")


def _point(problem: Problem, found: Found) -> ParetoPoint:
    evaluation = evaluate(problem, layout_placed(problem, found.placed))
    if not evaluation.feasible:
        raise AssertionError(f"the repair left a layout that breaks {evaluation.violations}")
    figures = figures_of(problem, evaluation)
    figures = {k: figures[k] for k in ("power_kw", "no_wake_power_kw", "aep_gwh", "turbines")}
    rows = figures["turbines"]
    area = hull_km2(*(np.array([row[axis] for row in rows]) for axis in ("x_m", "y_m")))
    return ParetoPoint(cost=area + len(rows), area_km2=area, count=len(rows), **figures)
