"""CP-SAT on the small nodes of our tree."""

from functools import cached_property

import numpy as np

from wflo.models.formulations.cuts import chain_cuts
from wflo.models.formulations.families import exclusion_rows
from wflo.models.formulations.layout_program import bare_program
from wflo.models.formulations.lazy import lazy_cuts
from wflo.models.formulations.program import Program
from wflo.models.tables.rules import is_feasible
from wflo.solvers.exact.milp.backend import chosen_in, cliques_of
from wflo.solvers.exact.milp.cpsat import CpSat
from wflo.solvers.exact.milp.local import Allowance, Local
from wflo.solvers.exact.tree.nodes import Nodes, pick
from wflo.solvers.runtime import clock
from wflo.solvers.runtime.run import Run

_SMALL = 1e6
"""A node is small if it has at most so many sets of candidates."""
_SHARE, _NODE_S, _ROUNDS = 0.05, 0.25, 20


class Subproblems:
    """A `NodeBound` that solves small nodes whole, for a twentieth of the time.

    Each round offers the solver's best layout to the run, adds the cuts that it breaks and
    excludes it. So the solver's bound covers each wanted layout that the run has not seen.
    """

    def __init__(self, run: Run) -> None:
        self._run, self._time = run, Allowance(run, _SHARE, _NODE_S)

    def __call__(self, nodes: Nodes) -> Nodes:
        """See `NodeBound`."""
        for index in reversed(range(len(nodes.bound))):
            if not self._time.left():
                break
            started, node = clock.now(), Local.of(nodes, index)
            if node.sets <= _SMALL and node.bound > self._run.cutoff[node.turbines]:
                nodes = pick(nodes, slice(None))
                nodes.bound[index] = self._bound(node)
            self._time.spend(started)
        return pick(nodes, nodes.bound > -np.inf)

    @cached_property
    def _program(self) -> Program:
        cliques_of(self._run)
        return bare_program(self._run.tables)

    def _bound(self, node: Local) -> float:
        run, tables, size = self._run, self._run.tables, len(node.group)
        members, bound = np.flatnonzero(node.placed | node.free), node.bound
        rows = [node.rows(run, self._program), chain_cuts(tables, members, node.priority, size)]
        program = self._program.within(*node.ranges(self._program)).extended(rows=rows)
        solver, late = CpSat(run, program, 1), run.until(_NODE_S)
        for _ in range(_ROUNDS):
            found: list[np.ndarray] = []
            outcome = solver.solve(program.score, None, _NODE_S, late, found.append)
            bound = min(bound, outcome.bound)
            if not found or late() or bound <= run.cutoff[node.turbines]:
                break
            run.offer(chosen := chosen_in(found[-1], size))
            solver.add(exclusion_rows(size, chosen))
            if len(chosen) and is_feasible(tables.rules, chosen):
                solver.add(lazy_cuts(tables, chosen, run.cutoff[node.turbines]))
        return bound
