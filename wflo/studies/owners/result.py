"""What a study of the landowners returns."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

from wflo.models.layout import Layout
from wflo.solvers.runtime.result import finite, layout_of
from wflo.studies.owners.ledger import Ledger, Question, as_good
from wflo.studies.owners.ties import equal_sets

FORMAT = 1


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnerPlan:
    """The best layout found with at most `max_owners` owners. Other fields are as in `Result`.

    `equal_sets` are the sets of owners found to do as well, with no owner to spare. If
    `equal_sets_complete`, the plan is proven and there are no others.
    """

    max_owners: int
    status: str
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    power_kw: float | None = None
    aep_gwh: float | None = None
    owners: list[str] = field(default_factory=list)
    equal_sets: list[list[str]] = field(default_factory=list)
    equal_sets_complete: bool = False
    turbines: list[dict[str, Any]] = field(default_factory=list)

    @property
    def layout(self) -> Layout | None:
        """The new turbines, or None if no layout was found."""
        return None if self.power_kw is None else layout_of(self.turbines)


@dataclass(frozen=True, kw_only=True)
class OwnerWorth:
    """What one owner means to the project, under the case's own limit on owners.

    Without them the optimal objective is worse by `loss_min` to `loss_max`; None is no finite
    limit. `needed` says whether every optimal plan needs them, and `feasible_without` whether any
    layout does without them; None is undecided. `turbines` stand on their land in the best plan.
    """

    name: str
    status: str
    fee: float
    turbines: int
    loss_min: float | None
    loss_max: float | None
    needed: bool | None
    feasible_without: bool | None
    objective_without: float | None


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnerStudy:
    """The case's `best` plan, the `plans` by number of owners, and the `owners`, dearest first."""

    case: str
    objective_kind: str
    sense: str
    best: OwnerPlan
    plans: list[OwnerPlan]
    owners: list[OwnerWorth]
    stop_reason: str
    seconds: float
    method: str
    seed: int
    problem_hash: str
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    bound_covers: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The content of ``owners.json``."""
        return {"format": FORMAT, **asdict(self)}


def plan_of(ledger: Ledger, question: Question, complete: bool) -> OwnerPlan:
    """The answer to a question, from all that the ledger holds."""
    plan, bound = ledger.best(question), ledger.bound(question)
    shown = finite(ledger.problem.goal.sign * bound)
    if plan is None:
        status = "infeasible" if bound == -math.inf else "unknown"
        return OwnerPlan(
            max_owners=question.limit, status=status, bound=shown, equal_sets_complete=complete
        )
    result, spread = plan.result, bound - plan.merit
    places = sorted(sorted(map(ledger.names.index, s)) for s in equal_sets(ledger, question))
    return OwnerPlan(
        max_owners=question.limit,
        status="optimal" if ledger.settled(question) else "feasible",
        objective=result.objective,
        bound=shown,
        gap=finite(spread / abs(plan.merit)) if plan.merit else (None if spread else 0.0),
        power_kw=result.power_kw,
        aep_gwh=result.aep_gwh,
        owners=sorted(ledger.taking_part(plan, question), key=ledger.names.index),
        equal_sets=[[ledger.names[place] for place in some] for some in places],
        equal_sets_complete=complete,
        turbines=result.turbines,
    )


def questions_about(ledger: Ledger, name: str) -> tuple[Question, Question]:
    """The case with an owner on offer, and without them."""
    case = ledger.case
    return Question(case.limit, case.refused - {name}), case.without(name)


def ranking(ledger: Ledger) -> list[OwnerWorth]:
    """Every owner's worth, by the proven loss and then by the loss between the plans found."""
    best, sign = ledger.best(ledger.case), ledger.problem.goal.sign
    land = ledger.site.land_under(layout_of(best.result.turbines))[1] if best else []
    ranked = []
    for name in ledger.names:
        terms, (present, absent) = ledger.site.terms(name), questions_about(ledger, name)
        low = ledger.merit(present) - ledger.bound(absent)
        high = ledger.bound(present) - ledger.merit(absent)
        # Only an agreed owner can be a burden: any other may simply be left out.
        if terms.status != "agreed" and ledger.merit(present) > -math.inf:
            low = max(low, 0.0)
        possible = None if ledger.bound(absent) > -math.inf else False
        worth = OwnerWorth(
            name=name,
            status=terms.status,
            fee=terms.fee,
            turbines=land.count(name),
            loss_min=finite(low),
            loss_max=finite(high),
            needed=_needed(ledger, absent),
            feasible_without=True if ledger.best(absent) else possible,
            objective_without=finite(sign * ledger.merit(absent)),
        )
        found = ledger.merit(present) - ledger.merit(absent)
        ranked.append(([_level(loss, ledger.merit(present)) for loss in (low, found)], worth))
    return [worth for _, worth in sorted(ranked, key=lambda pair: pair[0], reverse=True)]


def _level(loss: float, merit: float) -> float:
    """A loss as a sort key, coarse enough that rounding does not shuffle equal owners."""
    if not math.isfinite(loss):
        return math.inf if loss > 0 else -math.inf
    return round(loss / (abs(merit) or 1.0), 5)


def _needed(ledger: Ledger, absent: Question) -> bool | None:
    """True if the bound without an owner is below a known plan; False if a proof says otherwise."""
    best, without = ledger.merit(ledger.case), ledger.merit(absent)
    if best == -math.inf:
        return None
    if absent == ledger.case or as_good(without, ledger.bound(ledger.case)):
        return False
    if as_good(without, best):
        return False if ledger.settled(ledger.case) else None
    return True if ledger.bound(absent) < best else None
