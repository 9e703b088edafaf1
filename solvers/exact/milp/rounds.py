"""Methods `highs` and `cpsat`: rounds of the cut loop, with work on layouts and cuts between."""

from collections.abc import Iterator

from wflo.models.formulations.layout_program import check_fits
from wflo.solvers.exact.milp.added import NOTHING_ADDED, Added
from wflo.solvers.exact.milp.backend import Backend
from wflo.solvers.exact.milp.counts import decide
from wflo.solvers.exact.milp.highs import Highs
from wflo.solvers.exact.milp.loop import CutLoop, Gathered
from wflo.solvers.exact.milp.neighbourhoods import Neighbourhoods
from wflo.solvers.exact.milp.restricted import search_under
from wflo.solvers.exact.milp.strong import StrongCuts
from wflo.solvers.runtime.run import Run

_FIRST_ROUND_S = 1.0
_STALLED = 0.97
"""Work on the semidefinite bound gets twice as long, unless it left this share of the gap."""


def highs(run: Run) -> None:
    """Solve with HiGHS, add the cuts that its layouts break, and repeat."""
    solve_exactly(run, Highs)


def cpsat(run: Run) -> None:
    """Solve with CP-SAT, add the cuts that its layouts break, and repeat."""
    from wflo.solvers.exact.milp.cpsat import CpSat

    solve_exactly(run, CpSat)


def solve_exactly(
    run: Run, backend: type[Backend], added: Added = NOTHING_ADDED, cuts: Gathered | None = None
) -> None:
    """Settle the counts, then cut until the gap is shut or the run stops. `cuts` collects them."""
    check_fits(run.tables, backend.name)
    if added is NOTHING_ADDED:
        soon = run.until(min(0.1 * run.remaining, 5.0))
        decide(run, backend, run.remaining, lambda: run.chosen is not None and soon())
    for _ in rounds(run, backend, run.remaining, added, cuts or Gathered([], [])):
        pass


def rounds(
    run: Run, backend: type[Backend], limit: float, added: Added, cuts: Gathered
) -> Iterator[None]:
    """Work for up to `limit` seconds, pausing after each round that leaves something to prove.

    Small problems end in the first round. After each round, the layout is improved and the
    semidefinite bound is worked on, and the next round gets twice as long.
    """
    if run.should_stop() or not run.open_counts():
        return
    run.phase, end = f"{backend.name}: building", run.seconds + min(limit, run.remaining)

    def at_most(seconds: float, share: float) -> float:
        return min(seconds, share * max(end - run.seconds, 0))

    loop, nearby = CutLoop(run, backend, added, cuts), Neighbourhoods(run, backend, added)
    strong = StrongCuts(run, added, cuts.scores)
    seconds = at_most(_FIRST_ROUND_S, 0.1)
    bounding = 3 * seconds
    while _cut(run, loop, at_most(seconds, 1)) and run.seconds < end:
        yield
        run.phase = "searching"
        search_under(run, added, at_most(seconds / 2, 0.25))
        run.phase, before = "bounding", strong.lead()
        strong.work(at_most(bounding, 0.6))
        bounding *= 2 if strong.lead() < _STALLED * before else 1
        run.phase = f"{backend.name}: neighbourhoods"
        patience = min(len(run.tables.candidates) // 4, 30)
        nearby.improve(run.until(at_most(seconds / 2, 0.25)), patience)
        seconds *= 2


def _cut(run: Run, loop: CutLoop, seconds: float) -> bool:
    """Solve and cut for about `seconds`, and say whether there is more to do."""
    end = run.seconds + seconds
    while not run.should_stop() and run.open_counts():
        run.phase = f"{loop.name}: cutting"
        if loop.round(max(end - run.seconds, 0.0)) == "failed":
            run.notes.append(f"{loop.name} failed; the bound is the last one proven before that")
            run.stop("error")
        elif run.seconds >= end:
            return not run.should_stop()
    return False
