"""The state that all the methods of one solve share: time, the best layout and the bound."""

import math
import threading
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.economics.routing import router
from wflo.models.evaluation import UNROUTED, Evaluation, evaluate
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.tables.build import Tables, build_tables, table_scores
from wflo.models.tables.rules import is_feasible
from wflo.solvers.exact.bounds.counting import counting_bound
from wflo.solvers.runtime import clock
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.planted import Planted

OPTIMAL_GAP = 1e-6
_TIE = 1e-9
"""Layouts within this relative margin of the best are not looked for."""

Stop: TypeAlias = Callable[[], bool]


class Stopped(Exception):
    """Raised to leave a method whose run must stop."""


class Progress(NamedTuple):
    """The state of a run at one moment."""

    seconds: float
    objective: float | None
    bound: float | None
    gap: float | None
    nodes: int
    phase: str


class Run:
    """Methods `offer` layouts and `tighten` bounds, from any thread, until `should_stop`.

    Two arrays are indexed by the number of chosen candidates, and exist once `tables` does. No
    feasible layout scores above its count's `ceiling`; minus infinity proves that there is none.
    A layout that scores at most its count's `cutoff` is not worth finding, so a search that has
    discarded only such layouts may tighten the ceiling to the cutoff, but no further. Where the
    score does not decide the objective, the cutoff is at least the best score that was offered:
    methods still maximise the score, and may end with a gap that only `settle` narrows.

    Once `limit` has been called, the run is about all the land, and ceilings no longer give its
    bound. `tree` is the search that a checkpoint stores, and `witness` what records a certificate.
    A checkpoint also stores the arrays that each of `kept` returns, which come back in `restored`.
    """

    def __init__(self, problem: Problem, options: Options, parent: "Run | None" = None) -> None:
        if problem.economics and problem.economics.cables:
            router()  # Loaded before the clock starts, and missed before any work is done.
        self.problem, self.options = problem, options
        self.best: Evaluation | None = None
        self.chosen: Ints | None = None
        self.ceiling: Floats = np.empty(0)
        self.cutoff: Floats = np.empty(0)
        self.nodes = self.evaluations = 0
        self.reserved = 0.0
        self.phase = "setting up"
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.solver_calls = {"highs": 0, "cpsat": 0}
        self.kept: dict[str, Callable[[], dict[str, np.ndarray]]] = {}
        self.restored: dict[str, dict[str, np.ndarray]] = {}
        self.land_bound: float | None = None
        self.infeasible_because: str | None = None
        self.planted: Planted | None = None
        self.tree: Any = None
        self.witness: Any = None
        self.stop_reason: str | None = None
        self.history: list[Progress] = []
        self._parent, self._started = parent, clock.now()
        self._tables: Tables | None = None
        self._lock, self._building = threading.RLock(), threading.Lock()
        self._bound: float | None = None
        self._reached: dict[int, float] = {}
        self._settled: float | None = None

    @property
    def tables(self) -> Tables:
        """The problem's tables, built on first use. Raises `Stopped` if the run stops meanwhile."""
        if self._tables is None:
            with self._building:
                if self._tables is None:
                    self.adopt(build_tables(self.problem, self.options.threads, self.check))
        assert self._tables is not None
        return self._tables

    def adopt(self, tables: Tables) -> None:
        """Use tables that were built for this problem elsewhere."""
        ceiling, reason = counting_bound(tables)
        with self._lock:
            self.ceiling = ceiling
            if self.land_bound is None:
                self.infeasible_because = reason
            self.cutoff = np.full(len(ceiling), -np.inf)
            self._tables = tables
            self._changed()

    @property
    def seconds(self) -> float:
        """Time since the start, without compilation."""
        return clock.now() - self._started

    @property
    def remaining(self) -> float:
        """Seconds left before the time limit, less those `reserved` for other work."""
        return max(self.options.time_limit - self.reserved - self.seconds, 0.0)

    def stop(self, reason: str) -> None:
        """Ask every method to return. The earliest reason is kept."""
        self.stop_reason = self.stop_reason or reason

    def should_stop(self) -> bool:
        """Whether time is up, the user has interrupted, or nothing is left to prove."""
        if self._parent and self._parent.should_stop():
            self.stop(self._parent.stop_reason or "time_limit")
        if not self.remaining:
            self.stop("time_limit")
        return self.stop_reason is not None

    def check(self) -> None:
        """Raise `Stopped` if the run should stop."""
        if self.should_stop():
            raise Stopped

    def until(self, seconds: float) -> Stop:
        """A test that turns true after `seconds`, or when the run should stop."""
        end = self.seconds + seconds
        return lambda: self.should_stop() or self.seconds >= end

    def rng(self, *stream: int) -> np.random.Generator:
        """A generator that depends only on the seed and on the stream's numbers."""
        return np.random.default_rng([self.options.seed, *stream])

    def count(self, nodes: int = 0, evaluations: int = 0) -> None:
        """Add to the tallies of work done."""
        with self._lock:
            self.nodes += int(nodes)
            self.evaluations += int(evaluations)

    def called(self, solver: str) -> None:
        """Count one run of ``highs`` or ``cpsat``, here and in the runs that this one serves."""
        with self._lock:
            self.solver_calls[solver] += 1
        if self._parent:
            self._parent.called(solver)

    def warn(self, text: str) -> None:
        """Add a note about something that may make the answer wrong."""
        self.notes.append(text)
        self.warnings.append(text)

    def offer(self, chosen: Ints) -> bool:
        """Keep these candidates if they are feasible and, by the plain evaluator, the best yet."""
        tables, chosen = self.tables, np.sort(np.asarray(chosen, dtype=np.int64))
        if not is_feasible(tables.rules, chosen):
            return False
        upper, own = table_scores(tables.wakes, chosen)[1], tables.own_count(len(chosen))
        if not self._beats_best(self.problem.goal.value(upper, own)):
            return False
        if self.best and not tables.exact:
            upper = tables.true_score(chosen) + 1e-6 * self.best.no_wake_power_kw
            if not self._beats_best(self.problem.goal.value(upper, own)):
                return False
        evaluation = evaluate(self.problem, tables.candidates.layout(chosen))
        if not self.problem.goal.decided:
            self._reach(len(chosen), evaluation.score + _TIE * evaluation.no_wake_power_kw)
        if set(evaluation.violations) - {UNROUTED}:
            raise AssertionError(f"the rules allow a layout that breaks {evaluation.violations}")
        return evaluation.feasible and self._keep(evaluation, chosen)

    def offer_layout(self, layout: Layout) -> bool:
        """Like `offer`, for positions off the candidates. Only `limit` covers such a layout."""
        evaluation = evaluate(self.problem, layout)
        return evaluation.feasible and self._keep(evaluation, None)

    def tighten(self, count: int, score: float) -> None:
        """Record a proof that no feasible layout of `count` candidates scores above `score`."""
        if self.planted:
            self.planted.check_ceiling(count, score)
        with self._lock:
            if score < self.ceiling[count]:
                self.ceiling[count] = score
                self._changed()

    def settle(self, value: float) -> None:
        """Record a proof that no layout of candidates is better than both `value` and the best."""
        sign = self.problem.goal.sign
        with self._lock:
            if self._settled is None or sign * value < sign * self._settled:
                self._settled = value
                self._changed()

    def limit(self, value: float) -> None:
        """Record a proof that no layout on the land has a better objective than `value`.

        The best infinity says nothing yet, and the worst proves that there is no layout.
        """
        sign = self.problem.goal.sign
        with self._lock:
            if self.land_bound is None or sign * value < sign * self.land_bound:
                self.land_bound = value
                self._changed()

    def refute(self, reason: str) -> None:
        """Record a proof that no layout on the land keeps the rules."""
        self.infeasible_because = reason
        self.limit(-self.problem.goal.sign * math.inf)

    @property
    def bound_covers(self) -> str:
        """What the bound of `progress` holds for."""
        return "candidates" if self.land_bound is None else "land"

    def open_counts(self) -> list[int]:
        """The counts that may still hold a better layout, the most promising first."""
        tables, objective = self.tables, self.problem.goal
        counts = np.flatnonzero(self.ceiling > self.cutoff).tolist()
        value = {n: objective.value(self.ceiling[n], tables.own_count(n)) for n in counts}
        return sorted(counts, key=lambda count: -objective.sign * value[count])

    @property
    def infeasible(self) -> bool:
        """Whether it is proven that no layout that the bound covers is feasible."""
        if self.land_bound is not None:
            return not self.best and self.problem.goal.sign * self.land_bound == -math.inf
        return self._tables is not None and not self.best and not (self.ceiling > -np.inf).any()

    def progress(self) -> Progress:
        """The objective, the bound on it and the gap between them, as they stand."""
        with self._lock:
            objective, bound = self.best.objective if self.best else None, self._bound
        gap = None
        if objective is not None and bound is not None:
            spread = abs(bound - objective) if bound != objective else 0.0
            usual = 0 < abs(objective) < math.inf
            gap = spread / abs(objective) if usual else (math.inf if spread else 0.0)
        phase = "compiling" if clock.compiling() else self.phase
        return Progress(self.seconds, objective, bound, gap, self.nodes, phase)

    def _beats_best(self, objective: float) -> bool:
        sign = self.problem.goal.sign
        return self.best is None or sign * objective > sign * self.best.objective

    def _reach(self, count: int, score: float) -> None:
        with self._lock:
            if score > self._reached.get(count, -math.inf):
                self._reached[count] = score
                self._changed()

    def _keep(self, evaluation: Evaluation, chosen: Ints | None) -> bool:
        with self._lock:
            if not self._beats_best(evaluation.objective):
                return False
            self.best, self.chosen = evaluation, chosen
            self._changed()
        return True

    def _changed(self) -> None:
        """Bring the cutoffs, the bound and the history up to date, and stop if the gap is shut."""
        self._bound = None
        if self._tables and (self.best is None or self.chosen is not None):
            self._update_bound(self._tables)
        if self.land_bound is not None:
            sign, best = (
                self.problem.goal.sign,
                self.best.objective if self.best else self.land_bound,
            )
            bound = sign * max(sign * self.land_bound, sign * best)
            self._bound = bound if math.isfinite(bound) else None
        state = self.progress()
        # Within one burst of changes, the last stands for all.
        if len(self.history) > 1 and state.seconds < 1.02 * self.history[-2].seconds + 0.01:
            self.history.pop()
        self.history.append(state)
        if self.infeasible:
            self.stop("infeasible")
        elif state.gap is not None and state.gap <= max(self.options.gap, OPTIMAL_GAP):
            self.stop("optimal" if state.gap <= OPTIMAL_GAP else "gap")

    def _update_bound(self, tables: Tables) -> None:
        objective = self.problem.goal
        counts = np.flatnonzero(self.ceiling > -np.inf).tolist()
        values = [objective.value(float(self.ceiling[n]), tables.own_count(n)) for n in counts]
        if values and self._settled is not None:
            values = [min(v, self._settled, key=lambda v: objective.sign * v) for v in values]
        if self.best:
            best = self.best.objective
            values.append(best)
            margin = max(self.options.gap * (1 - _TIE), _TIE) * abs(best) if best < math.inf else 0
            for n in counts:
                needed = objective.score(best + objective.sign * margin, tables.own_count(n))
                self.cutoff[n] = max(needed, self._reached.get(n, -math.inf))
        else:
            for n, score in self._reached.items():
                self.cutoff[n] = score
        if values:
            self._bound = max(values, key=lambda value: objective.sign * value)
