"""Method `bnb-cuts`: our tree with the poster's local bound, driving HiGHS and CP-SAT."""

from wflo.models.formulations.layout_program import check_fits
from wflo.models.formulations.scores import ScoreCut
from wflo.solvers.exact.milp.added import NOTHING_ADDED
from wflo.solvers.exact.milp.aids import decide_counts, improve_neighbourhoods
from wflo.solvers.exact.milp.node_bound import LpBound
from wflo.solvers.exact.milp.strong import StrongCuts
from wflo.solvers.exact.milp.subproblems import Subproblems
from wflo.solvers.exact.tree.classic import Classic
from wflo.solvers.exact.tree.driver import NodeBound, Tree
from wflo.solvers.grid.search import improve
from wflo.solvers.runtime.run import Run

_FIRST_S, _LONGEST_S = 0.5, 30.0
_STALLED = 0.9


def bnb_cuts(run: Run) -> None:
    """Search the tree in rounds of growing length, with work on layouts and cuts between them.

    That work gets as long as a round at first, and half its share after each time that it fails.
    """
    check_fits(run.tables, "bnb-cuts")
    if run.chosen is None:
        decide_counts(run, min(0.1 * run.remaining, 2.0))
    run.check()
    scores: list[ScoreCut] = []
    strong = StrongCuts(run, NOTHING_ADDED, scores)
    bounds: list[NodeBound] = [LpBound(run, scores, credit_s=0.1), Subproblems(run)]
    tree = run.tree or Tree(run, Classic(run.tables))
    seconds, finding, bounding = min(_FIRST_S, run.remaining / 10), 1.0, 1.0
    while True:
        run.phase = "branching"
        tree.search(run.until(seconds), run.options.threads, bounds)
        if tree.pool.finished or run.should_stop():
            return
        run.phase, best = "searching", run.best
        improve(run, seconds * finding / 2, run.options.threads, run.evaluations)
        improve_neighbourhoods(run, seconds * finding / 2)
        finding = 1.0 if run.best is not best else finding / 2
        run.phase, lead = "bounding", strong.lead()
        strong.work(2 * seconds * bounding)
        bounding = 1.0 if strong.lead() < _STALLED * lead else bounding / 3
        seconds = min(2 * seconds, _LONGEST_S)
