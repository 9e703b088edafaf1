"""`greedy`: add the turbine that gains most, again and again."""

import math

import numpy as np

from wflo.solvers.grid.annealing import Walker, per_cost
from wflo.solvers.grid.growth import Growth
from wflo.solvers.grid.repair import repair
from wflo.solvers.runtime.run import Run


def greedy(run: Run) -> None:
    """Grow a layout as far as the rules allow, and keep its best feasible stage.

    Under a budget it grows a second time, by gain per cost. A dead end is repaired.
    """
    tables = run.tables
    run.phase = "placing"
    if run.should_stop():
        return
    walker, factor = Walker(tables, run.rng(3)), per_cost(tables)
    for by_cost in (False, True) if tables.rules.budget < math.inf else (False,):
        growth = Growth(tables, walker.farm, np.empty(0, np.int64))
        best, top = None, -math.inf
        while True:
            value = walker.farm.sums.score * factor[walker.farm.sums.count]
            if value > top and growth.complete:
                best, top = growth.packing.chosen, value
            if run.should_stop() or not growth.step(by_cost):
                break
        run.count(evaluations=growth.evaluations)
        if best is not None:
            run.offer(best)
    if run.best is None:
        repaired = repair(walker, growth.packing.chosen, run.should_stop)
        run.count(evaluations=walker.state.evaluations)
        if repaired is not None and run.offer(repaired):
            run.notes.append("greedy placement came to a dead end, so its layout was repaired")
