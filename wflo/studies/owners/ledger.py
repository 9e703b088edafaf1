"""Solving a case under different owners, so that every layout and bound serves all that it can."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from wflo.models.problem import Problem
from wflo.models.violations import build_cost
from wflo.solvers.runtime import clock
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.result import Result
from wflo.solvers.runtime.run import OPTIMAL_GAP, Progress
from wflo.solvers.solve import solve_plainly

_WORTH_REPEATING = 1.5


class Question(NamedTuple):
    """The case with at most `limit` owners, and with exactly these refusals."""

    limit: int
    refused: frozenset[str]

    def without(self, name: str) -> "Question":
        """The same question, with one more refusal."""
        return Question(self.limit, self.refused | {name})


class Plan(NamedTuple):
    """A layout, the owners whose land it uses, and its cost before fees.

    `merit` is the objective, negated if less is better. Fees and refusals do not change it.
    """

    merit: float
    used: frozenset[str]
    cost: float
    result: Result


def all_owners(problem: Problem) -> list[str]:
    """Every owner of a point or a parcel."""
    site = problem.require_site()
    parcels = site.area.parcels if site.area else ()
    return [n for n in dict.fromkeys([*(p.owner for p in parcels), *site.owner_names]) if n]


def with_statuses(problem: Problem, statuses: Mapping[str, str]) -> Problem:
    """The problem with some owners marked as ``open``, ``agreed`` or ``refused``."""
    site = problem.require_site()
    terms = {owner.name: owner for owner in site.owners}
    terms |= {name: replace(site.terms(name), status=new) for name, new in statuses.items()}
    return replace(problem, site=replace(site, owners=tuple(terms.values())))


def as_good(merit: float, other: float) -> bool:
    """Whether a finite `merit` falls short of a finite `other` by at most the gap of a proof."""
    return math.isfinite(merit - other) and other - merit <= OPTIMAL_GAP * abs(merit) * (1 + 1e-6)


class Ledger:
    """Every plan and bound found so far.

    A plan answers any question whose rules it keeps. A bound holds for any question that is
    narrower than its own: one with no higher limit and more refusals. That fails where an agreed
    owner pulls out, because their place and their fee are then free for others.
    """

    def __init__(
        self,
        problem: Problem,
        method: str,
        options: Options,
        progress: Callable[[Progress], None] | None,
    ) -> None:
        self.problem, self.method, self.options = problem, method, options
        self.site, self.names = problem.require_site(), all_owners(problem)
        self.agreed, refused = (
            frozenset(owner.name for owner in self.site.owners if owner.status == status)
            for status in ("agreed", "refused")
        )
        most = problem.constraints.max_owners
        self.case = Question(len(self.names) if most is None else most, refused)
        self.notes = dict.fromkeys(problem.notes)
        self.warnings = dict.fromkeys(problem.warnings)
        self.stop_reason = "finished"
        self.bound_covers: str | None = None
        self._fees = {owner.name: owner.fee for owner in self.site.owners}
        self._plans: list[Plan] = []
        self._bounds: dict[Question, float] = {}
        self._given: dict[Question, float] = {}
        self._progress, self._started = progress, clock.now()

    @property
    def seconds(self) -> float:
        """Time since the start, without compilation."""
        return clock.now() - self._started

    @property
    def remaining(self) -> float:
        """Seconds left, or none after Ctrl-C."""
        left = max(self.options.time_limit - self.seconds, 0.0)
        return 0.0 if self.stop_reason == "interrupted" else left

    @property
    def cut_short(self) -> bool:
        """Whether some solve that ran out of time has left its question open."""
        return any(s < math.inf and not self.settled(q) for q, s in self._given.items())

    def taking_part(self, plan: Plan, question: Question) -> frozenset[str]:
        """The owners whose land a plan uses, and those who have agreed."""
        return plan.used | (self.agreed - question.refused)

    def plans(self, question: Question) -> list[Plan]:
        """The plans that keep a question's rules."""
        return [plan for plan in self._plans if self._admits(question, plan)]

    def best(self, question: Question) -> Plan | None:
        """The best of `plans`, and of equals the one with the fewest owners."""
        return max(self.plans(question), key=lambda p: (p.merit, -len(p.used)), default=None)

    def merit(self, question: Question) -> float:
        """The best merit found, or minus infinity."""
        return max((plan.merit for plan in self.plans(question)), default=-math.inf)

    def bound(self, question: Question) -> float:
        """The most merit that is possible: infinite if unknown, minus infinity if infeasible."""
        proven = min((self._bounds[wider] for wider in self._wider(question)), default=math.inf)
        return max(proven, self.merit(question))

    def settled(self, question: Question) -> bool:
        """Whether the answer is proven."""
        bound = self.bound(question)
        return bound == -math.inf or as_good(self.merit(question), bound)

    def needs_solving(self, question: Question) -> bool:
        """Whether a solve could tell more: not if a wider question's best plan serves here too."""
        if self._given.get(question) == math.inf or self.settled(question):
            return False
        merit = self.merit(question)
        wider = (other for other in self._wider(question) if other != question)
        return merit == -math.inf or all(self.merit(other) > merit for other in wider)

    def ask(self, question: Question, seconds: float) -> None:
        """Solve a question from its best plan, unless it has had nearly this long before."""
        if not self.remaining or seconds <= _WORTH_REPEATING * self._given.get(question, 0.0):
            return
        start = self.best(question)
        result = solve_plainly(
            self._problem_for(question),
            self.method,
            replace(self.options, time_limit=seconds),
            start.result.layout if start and start.result.bound is not None else None,
            lambda state: self._report(question, state),
        )
        self._given[question] = seconds if result.stop_reason == "time_limit" else math.inf
        self._record(question, result)
        state = Progress(0.0, result.objective, result.bound, result.gap, result.nodes, "")
        self._report(question, state)

    def _record(self, question: Question, result: Result) -> None:
        sign, layout = self.problem.goal.sign, result.layout
        if layout is not None and result.objective is not None:
            used = frozenset(self.site.land_under(layout)[1]) - {""}
            cost = build_cost(self.problem, layout)
            self._plans.append(Plan(sign * result.objective, used, cost, result))
        bound = math.inf if result.bound is None else sign * result.bound
        bound = -math.inf if result.status == "infeasible" else bound
        self._bounds[question] = min(bound, self._bounds.get(question, math.inf))
        self.bound_covers = self.bound_covers or result.bound_covers
        self.warnings |= dict.fromkeys(result.warnings)
        self.notes |= dict.fromkeys(result.notes if question == self.case else result.warnings)
        if result.stop_reason == "interrupted":
            self.stop_reason = "interrupted"

    def _admits(self, question: Question, plan: Plan) -> bool:
        names = self.taking_part(plan, question)
        if names & question.refused or len(names) > question.limit:
            return False
        fees = math.fsum(self._fees.get(name, 0.0) for name in names)
        return plan.cost + fees <= self.problem.constraints.spending_limit

    def _wider(self, question: Question) -> list[Question]:
        return [
            other
            for other in self._bounds
            if other.limit >= question.limit
            and other.refused <= question.refused
            and not (question.refused - other.refused) & self.agreed
        ]

    def _problem_for(self, question: Question) -> Problem:
        statuses = dict.fromkeys(sorted(self.case.refused), "open")
        statuses |= dict.fromkeys(sorted(question.refused), "refused")
        return with_statuses(self.problem, statuses).with_constraints(max_owners=question.limit)

    def _report(self, question: Question, state: Progress) -> None:
        if self._progress:
            absent = len(question.refused)
            phase = f"owners: at most {question.limit}" + (f", {absent} out" if absent else "")
            phase = state.phase if state.phase == "compiling" else phase
            self._progress(state._replace(seconds=self.seconds, phase=phase))
