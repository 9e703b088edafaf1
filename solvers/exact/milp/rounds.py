"""Methods `highs` and `cpsat`: rounds of the cut loop, with work on layouts and cuts between."""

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
    """Settle the counts, then cut until the gap is shut or the run stops. `cuts` collects them.

    Small problems end in the first round. After each round, the layout is improved and the
    semidefinite bound is worked on, and the next round gets twice as long.
    """
    check_fits(run.tables, backend.name)
    if added is NOTHING_ADDED:
        soon = run.until(min(0.1 * run.remaining, 5.0))
        decide(run, backend, run.remaining, lambda: run.chosen is not None and soon())
    if run.should_stop() or not run.open_counts():
        return
    run.phase = f"{backend.name}: building"
    cuts = cuts or Gathered([], [])
    loop, nearby = CutLoop(run, backend, added, cuts), Neighbourhoods(run, backend, added)
    strong = StrongCuts(run, added, cuts.scores)
    seconds = min(_FIRST_ROUND_S, run.remaining / 10)
    bounding = 3 * seconds
    while loop.work(seconds):
        run.phase = "searching"
        search_under(run, added, min(seconds / 2, run.remaining / 4))
        run.phase, before = "bounding", strong.lead()
        strong.work(min(bounding, 0.6 * run.remaining))
        bounding *= 2 if strong.lead() < _STALLED * before else 1
        run.phase = f"{backend.name}: neighbourhoods"
        patience = min(len(run.tables.candidates) // 4, 30)
        nearby.improve(run.until(min(seconds / 2, run.remaining / 4)), patience)
        seconds *= 2
    if loop.failed:
        run.notes.append(f"{backend.name} failed; the bound is the last one proven before that")
        run.stop("error")
