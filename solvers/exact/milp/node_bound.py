"""A linear relaxation as a bound at the nodes of our tree."""

import threading
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.formulations.clusters import cluster_cuts
from wflo.models.formulations.coefficients import chain_coefficients
from wflo.models.formulations.cuts import share_rows, tidy
from wflo.models.formulations.layout_program import bare_program
from wflo.models.formulations.program import Program, Rows, rows_of, stacked
from wflo.models.formulations.scores import ScoreCut, score_rows
from wflo.solvers.exact.milp.backend import chosen_in, cliques_of
from wflo.solvers.exact.milp.local import Allowance, Local
from wflo.solvers.exact.milp.relaxation import Relaxation, Relaxed
from wflo.solvers.exact.tree.nodes import OUT, Nodes, pick
from wflo.solvers.runtime import clock
from wflo.solvers.runtime.run import Run

MAX_CANDIDATES = 2000

_MAX_CONFLICTS = 200_000
_CUT_ROUNDS = 3
_CUTS_PER_ROUND = 20
_LEAST_SHARE, _MOST_SHARE = 0.01, 0.6
_MEMORY = 0.9


class LpBound:
    """A `NodeBound` that sees the cliques, the budget, the owners and the side rows all at once.

    It also sees the latest of the `scores` for the node's count. It prunes nodes, lowers their
    bounds and drops candidates by reduced cost. Its share of the time follows how much of its
    recent nodes' lead over the cutoff it has removed, down to 1 %. It starts with `credit_s`
    seconds; a debt lets a quick search finish before any relaxation is built. Beyond its share,
    nodes pass untouched, as do all those of a problem with more than `MAX_CANDIDATES`. Threads may
    share one; each borrows a relaxation of its own.
    """

    def __init__(self, run: Run, scores: Sequence[ScoreCut] = (), credit_s: float = -0.05) -> None:
        self._run, self._tables, self._scores = run, run.tables, scores
        conflict = run.tables.rules.conflict
        self._usable = len(conflict) <= MAX_CANDIDATES and conflict.sum() <= 2 * _MAX_CONFLICTS
        self._lock = threading.Lock()
        self._spare: dict[int, list[Relaxation]] = {}
        self._success, self._time = 0.3, Allowance(run, _share(0.3), credit_s)

    def __call__(self, nodes: Nodes) -> Nodes:
        """See `NodeBound`."""
        if not self._usable or not self._time.left():
            return nodes
        nodes, groups = pick(nodes, slice(None)), nodes.size.shape[1]
        relaxation = self._borrow(groups)
        for index in reversed(range(len(nodes.bound))):
            nodes.bound[index] = self._tightened(relaxation, Local.of(nodes, index))
            if not self._time.left():
                break
        with self._lock:
            self._spare[groups].append(relaxation)
        return pick(nodes, nodes.bound > -np.inf)

    def _borrow(self, groups: int) -> Relaxation:
        with self._lock:
            if self._spare.setdefault(groups, []):
                return self._spare[groups].pop()
        return Relaxation(self._run, self._program, groups + 3)

    @cached_property
    def _program(self) -> Program:
        cliques_of(self._run)
        cuts = cluster_cuts(self._tables, self._run.check)
        return bare_program(self._tables).extended(rows=[cuts])

    def _tightened(self, relaxation: Relaxation, node: Local) -> float:
        """Drop candidates from a node, and give its new bound: minus infinity if it is pruned."""
        started, bound, dropped = clock.now(), node.bound, 0
        if bound <= self._run.cutoff[node.turbines]:
            return bound
        proof, cutoff = self._solve(relaxation, node), self._run.cutoff[node.turbines]
        if proof:
            bound = min(bound, proof.bound) if proof.bound > cutoff else -np.inf
            with_it = proof.bound + np.minimum(proof.reduced[: len(node.group)], 0)
            hopeless = node.free & (with_it <= cutoff)
            if bound > -np.inf:
                node.group[hopeless], dropped = OUT, int(hopeless.sum())
        success = 1.0 if bound == -np.inf else dropped / max(node.free.sum(), 1)
        known = min(node.bound, self._run.ceiling[node.turbines])
        if -np.inf < cutoff < bound < known:
            success = max(success, (known - bound) / (known - cutoff))
        with self._lock:
            self._success = _MEMORY * self._success + (1 - _MEMORY) * success
            self._time.share = _share(self._success)
        self._time.spend(started)
        return bound

    def _solve(self, relaxation: Relaxation, node: Local) -> Relaxed | None:
        """Solve a node's relaxation, and again with the cuts that its optimum breaks."""
        run, program, size = self._run, self._program, len(node.group)
        rows = stacked("local", [node.rows(run, program), self._score_row(node.turbines)])
        relaxation.localise(*node.ranges(program), rows)
        proof = relaxation.solve()
        for _ in range(_CUT_ROUNDS):
            if not proof or proof.bound == -np.inf:
                break
            x = proof.values[:size]
            if np.abs(x - np.round(x)).max() < 1e-6:
                run.offer(chosen_in(x, size))
            cuts = self._broken_cuts(proof.values)
            lead = proof.bound - run.cutoff[node.turbines]
            if not cuts.excess(proof.values).sum() > 0.2 * lead:
                break
            relaxation.add_cuts(cuts)
            proof = relaxation.solve() or proof
        return proof

    def _score_row(self, count: int) -> Rows:
        """The count's latest score cut, or a row that asks nothing."""
        for cut in reversed(self._scores):
            if cut.count == count:
                return score_rows(self._tables, self._program, np.array([count]), [cut])
        return rows_of("", np.zeros((1, 1)), -np.inf, np.inf)

    def _broken_cuts(self, values: Floats) -> Rows:
        """Chains in falling order of the values, over the sources that add to the breach."""
        tables = self._tables
        x = values[: len(tables.candidates)]
        targets: Ints = np.argsort(-x)[: min(np.count_nonzero(x > 0.3), 5 * _CUTS_PER_ROUND)]
        shares = tidy(tables, targets, chain_coefficients(tables, targets, x))
        shares *= (x + x[targets, None] > 1 + 1e-6) | (x[targets, None] > 1 - 1e-6)
        cuts = share_rows("chain", tables.rules, tables.clique_of, targets, shares)
        excess = cuts.excess(values)
        worst = np.argsort(-excess)[:_CUTS_PER_ROUND]
        return cuts.take(worst[excess[worst] > 1e-6 * tables.wakes.response.top.max()])


def _share(success: float) -> float:
    return min(max(2 * success**2, _LEAST_SHARE), _MOST_SHARE)
