"""Which landowners matter: the question of Chen and MacDonald, answered with bounds."""

from collections.abc import Callable

from wflo.models.checks import typed
from wflo.models.errors import InputError
from wflo.models.problem import Problem
from wflo.models.serial import problem_hash
from wflo.solvers.methods import method_named
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.run import Progress
from wflo.studies.owners.ledger import Ledger, Question
from wflo.studies.owners.result import OwnerStudy, plan_of, questions_about, ranking
from wflo.studies.owners.ties import search_ties

_CASE_SHARE = 0.2
_KEPT_FOR_TIES = 0.25


def study_owners(
    problem: Problem,
    method: str = "auto",
    *,
    time_limit: float = 60.0,
    gap: float = 0.0,
    threads: int | None = None,
    seed: int = 0,
    max_evaluations: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> OwnerStudy:
    """Find the best plan for each number of owners, and what each owner is worth.

    `time_limit` covers the whole study; the other options are passed to each `solve`. Ctrl-C ends
    the study early. Whatever was not proven by then has a wider interval or is left undecided.
    """
    method_named(method)
    options = Options.given(time_limit, gap, threads, seed, max_evaluations)
    if not typed("problem", problem, Problem).require_site().owner_names:
        raise InputError(
            f"{problem.name}: no candidate has an owner; give site.points an owner column, "
            "or add site.parcels"
        )
    # The ledger gives a layout one value in every question, and such a fee would change it.
    for owner in problem.require_site().owners if not problem.goal.decided else ():
        if owner.status == "agreed" and owner.fee:
            raise InputError(
                f"owners cannot be ranked by {problem.goal.name} while {owner.name!r} has agreed "
                "and has a fee; add the fee to economics.fixed_cost, or leave the owner open"
            )
    ledger = Ledger(problem, method, options, progress)
    sizes, complete = _sizes(ledger), dict[Question, bool]()
    about = [question for name in ledger.names for question in questions_about(ledger, name)]
    try:
        # The second pass gives the time that easy questions left over to the hard ones.
        for _ in range(2):
            _answer(ledger, list(dict.fromkeys([ledger.case, *about, *reversed(sizes)])))
            for question in dict.fromkeys([ledger.case, *reversed(sizes)]):
                complete[question] = complete.get(question) or search_ties(ledger, question)
    except KeyboardInterrupt:
        ledger.stop_reason = "interrupted"
    if ledger.stop_reason == "finished" and (ledger.cut_short or not ledger.remaining):
        ledger.stop_reason = "time_limit"
    return OwnerStudy(
        case=problem.name,
        objective_kind=problem.objective.kind,
        sense=problem.goal.sense,
        best=plan_of(ledger, ledger.case, complete.get(ledger.case, False)),
        plans=[plan_of(ledger, size, complete.get(size, False)) for size in sizes],
        owners=ranking(ledger),
        stop_reason=ledger.stop_reason,
        seconds=ledger.seconds,
        method=method,
        seed=seed,
        problem_hash=problem_hash(problem),
        notes=list(ledger.notes),
        warnings=list(ledger.warnings),
        bound_covers=ledger.bound_covers,
    )


def _sizes(ledger: Ledger) -> list[Question]:
    """A question for each number of owners that can take part."""
    refused = ledger.case.refused
    least = max(len(ledger.agreed), 0 if "" in (ledger.site.owner or ()) else 1)
    return [
        Question(limit, refused) for limit in range(least, len(ledger.names) - len(refused) + 1)
    ]


def _answer(ledger: Ledger, questions: list[Question]) -> None:
    """Share the time among the questions that earlier answers leave open."""
    for index, question in enumerate(questions):
        if ledger.remaining and ledger.needs_solving(question):
            share = 1 / sum(map(ledger.needs_solving, questions[index:]))
            if question == ledger.case:
                share = max(share, _CASE_SHARE)
            elif ledger.settled(ledger.case):
                share *= 1 - _KEPT_FOR_TIES
            ledger.ask(question, share * ledger.remaining)
