"""`random`: one random feasible layout, as a baseline."""

from wflo.models.tables.rules import is_feasible
from wflo.solvers.grid.annealing import Walker
from wflo.solvers.grid.repair import roam
from wflo.solvers.grid.starts import first_fit, random_count
from wflo.solvers.runtime.run import Run

_DRAWS = 20


def random_layouts(run: Run) -> None:
    """Take candidates in random order while they fit. If too few do, move them at random."""
    tables, rng = run.tables, run.rng(4)
    run.phase = "placing"
    if run.should_stop():
        return
    run.count(evaluations=1)
    for _ in range(_DRAWS):
        order = rng.permutation(len(tables.candidates))
        chosen = first_fit(tables.rules, order, random_count(tables.rules, rng))
        if is_feasible(tables.rules, chosen):
            run.offer(chosen)
            return
    found = roam(Walker(tables, rng), chosen, run.should_stop)
    if found is not None:
        run.offer(found)
