"""Listing the sets of owners that are as good as the best."""

import math

from wflo.studies.owners.ledger import Ledger, Question, as_good

MOST_SETS = 200
_TIME_SHARE = 0.25


def equal_sets(ledger: Ledger, question: Question) -> list[frozenset[str]]:
    """The sets of owners in the best plans found, leaving out those with an owner to spare."""
    best = ledger.merit(question)
    plans = [plan for plan in ledger.plans(question) if as_good(plan.merit, best)]
    sets = {ledger.taking_part(plan, question) for plan in plans}
    return [names for names in sets if not any(other < names for other in sets)]


def search_ties(ledger: Ledger, question: Question) -> bool:
    """Look for every set that `equal_sets` should list, and say whether none can be missing.

    A node holds the sets that avoid its refusals and include its `kept` owners. Given one best
    plan that avoids the refusals, any other set with no owner to spare lacks one of that plan's
    owners. The earliest that it lacks decides its child (Lawler, 1972).
    """
    best, complete = ledger.merit(question), ledger.settled(question)
    if best == -math.inf:
        return complete
    nodes = [(question, ledger.agreed)]
    while nodes:
        if not ledger.remaining or len(equal_sets(ledger, question)) >= MOST_SETS:
            return False
        node, kept = nodes.pop()
        if _undecided(ledger, node, best) and ledger.needs_solving(node):
            ledger.ask(node, _TIME_SHARE * ledger.remaining)
        complete &= not _undecided(ledger, node, best)
        tied = [plan.used - kept for plan in ledger.plans(node) if as_good(plan.merit, best)]
        fewest = min(tied, key=len) if tied else frozenset()
        for name in sorted(fewest):
            if len(kept) <= question.limit:
                nodes.append((node.without(name), kept))
            kept = kept | {name}
    return complete


def _undecided(ledger: Ledger, node: Question, best: float) -> bool:
    """Whether a node may hold a plan as good as `best`, though none is known."""
    if ledger.settled(node) or as_good(ledger.merit(node), best):
        return False
    return ledger.bound(node) == math.inf or as_good(ledger.bound(node), best)
