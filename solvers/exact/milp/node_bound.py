"""A linear relaxation as a bound at the nodes of our tree."""

import threading
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.models.formulations.clusters import cluster_cuts
from wflo.models.formulations.coefficients import chain_coefficients, losses_behind
from wflo.models.formulations.cuts import share_rows, tidy
from wflo.models.formulations.layout_program import bare_program
from wflo.models.formulations.program import Program, Rows, rows_of
from wflo.solvers.exact.milp.backend import chosen_in, cliques_of
from wflo.solvers.exact.milp.relaxation import Certificate, Relaxation
from wflo.solvers.exact.tree.nodes import OUT, Nodes, pick
from wflo.solvers.runtime import clock
from wflo.solvers.runtime.run import Run

MAX_CANDIDATES = 2000

_MAX_CONFLICTS = 200_000
_CUT_ROUNDS = 3
_CUTS_PER_ROUND = 20
_LEAST_SHARE, _MOST_SHARE = 0.01, 0.6
_MEMORY = 0.9


@dataclass
class Tally:
    """Nodes tried and pruned, candidates dropped from the others, and the time that took."""

    tried: int = 0
    pruned: int = 0
    dropped: int = 0
    seconds: float = 0.0


class LpBound:
    """A `NodeBound` that sees the cliques, the budget, the owners and the side rows all at once.

    It prunes nodes, lowers their bounds and drops candidates by reduced cost. Its share of the
    time follows how much of its recent nodes' lead over the cutoff it has removed, down to 1 %;
    beyond that share, nodes pass untouched unless `always` is set. So do all nodes of a problem
    with more than `MAX_CANDIDATES`. Threads may share one; each borrows a relaxation of its own.
    """

    def __init__(self, run: Run, *, always: bool = False) -> None:
        self.tally = Tally()
        self._run, self._tables, self._always = run, run.tables, always
        conflict = run.tables.rules.conflict
        self._usable = len(conflict) <= MAX_CANDIDATES and conflict.sum() <= 2 * _MAX_CONFLICTS
        self._lock = threading.Lock()
        self._spare: dict[int, list[Relaxation]] = {}
        # The debt lets a quick search finish before any relaxation is built.
        self._success, self._credit, self._checked = 0.3, -0.05, clock.now()

    def __call__(self, nodes: Nodes) -> Nodes:
        """See `NodeBound`."""
        if not self._usable or not self._may_try():
            return nodes
        nodes, groups = pick(nodes, slice(None)), nodes.size.shape[1]
        relaxation = self._borrow(groups)
        for index in reversed(range(len(nodes.bound))):
            self._try(relaxation, nodes, index)
            if not self._may_try():
                break
        with self._lock:
            self._spare[groups].append(relaxation)
        return pick(nodes, nodes.bound > -np.inf)

    def _may_try(self) -> bool:
        """Earn time at the present share of the clock, and say whether any is left."""
        with self._lock:
            now = clock.now()
            share = np.clip(2 * self._success**2, _LEAST_SHARE, _MOST_SHARE)
            earned = share * self._run.options.threads * (now - self._checked)
            self._credit, self._checked = min(self._credit + earned, 0.2), now
            return (self._always or self._credit > 0) and not self._run.should_stop()

    def _borrow(self, groups: int) -> Relaxation:
        with self._lock:
            if self._spare.setdefault(groups, []):
                return self._spare[groups].pop()
        return Relaxation(self._program, groups + 2, self._run.should_stop)

    @cached_property
    def _program(self) -> Program:
        cliques_of(self._run)
        cuts = cluster_cuts(self._tables, self._run.check)
        return bare_program(self._tables).extended(rows=[cuts])

    def _try(self, relaxation: Relaxation, nodes: Nodes, index: int) -> None:
        """Tighten one node in place. A pruned one gets a bound of minus infinity."""
        group, size, before = nodes.group[index], nodes.size[index], nodes.bound[index]
        started, cutoff = clock.now(), self._run.cutoff[size.sum()]
        if before <= cutoff:
            return
        members = np.bincount(group[group != OUT], minlength=len(size))
        placed = (group != OUT) & (members == size)[group]
        free = (group != OUT) & (size > 0)[group] & ~placed
        proof = self._solve(relaxation, nodes, index, placed, free)
        bound, dropped, cutoff = before, 0, self._run.cutoff[size.sum()]
        if proof:
            bound = min(before, proof.bound) if proof.bound > cutoff else -np.inf
            hopeless = free & (proof.bound + np.minimum(proof.reduced[: len(group)], 0) <= cutoff)
            if bound > -np.inf:
                group[hopeless], dropped = OUT, int(hopeless.sum())
        nodes.bound[index] = bound
        success = 1.0 if bound == -np.inf else dropped / max(free.sum(), 1)
        if -np.inf < cutoff < bound < np.inf:
            success = max(success, (before - bound) / (before - cutoff))
        with self._lock:
            seconds = clock.now() - started
            self._success = _MEMORY * self._success + (1 - _MEMORY) * success
            self._credit -= seconds
            self.tally.tried += 1
            self.tally.pruned += int(bound == -np.inf)
            self.tally.dropped += dropped
            self.tally.seconds += seconds

    def _solve(
        self, relaxation: Relaxation, nodes: Nodes, index: int, placed: Bools, free: Bools
    ) -> Certificate | None:
        """Solve a node's relaxation, and again with the cuts that its optimum breaks."""
        run, program, size = self._run, self._program, len(placed)
        lower, upper, loss = program.lower.copy(), program.upper.copy(), program.span("loss_kw")
        lower[:size], upper[:size] = placed, placed | free
        upper[loss] *= placed | free
        relaxation.localise(lower, upper, self._local_rows(nodes, index, placed, free))
        proof = relaxation.solve()
        for _ in range(_CUT_ROUNDS):
            if not proof or proof.bound == -np.inf:
                break
            x = proof.values[:size]
            if np.abs(x - np.round(x)).max() < 1e-6:
                run.offer(chosen_in(x, size))
            cuts = self._broken_cuts(proof.values)
            lead = proof.bound - run.cutoff[nodes.size[index].sum()]
            if not cuts.excess(proof.values).sum() > 0.2 * lead:
                break
            relaxation.add_cuts(cuts)
            proof = relaxation.solve() or proof
        return proof

    def _local_rows(self, nodes: Nodes, index: int, placed: Bools, free: Bools) -> Rows:
        """The size of each group; the losses that the placed turbines make certain; the score.

        A placed turbine loses at least its chain over the node's candidates, and a free one, if
        chosen, at least what the placed ones take from it. The score is at most the node's own
        bound, and only scores above the cutoff are wanted.
        """
        tables, program = self._tables, self._program
        group, size = nodes.group[index], nodes.size[index]
        matrix, sources = np.zeros((len(size) + 2, program.width)), np.flatnonzero(placed)
        matrix[group[placed | free], np.flatnonzero(placed | free)] = 1
        certain = chain_coefficients(tables, sources, 2.0 * placed + free - 1).sum(axis=0)
        certain[free] += losses_behind(tables.wakes, sources, np.flatnonzero(free))
        matrix[-2, : len(group)] = -np.where(certain > 1e-7 * certain.max(), certain, 0)
        matrix[-2, program.span("loss_kw")] = 1
        matrix[-1] = program.score
        cutoff = self._run.cutoff[size.sum()]
        return rows_of("local", matrix, [*size, 0, cutoff], [*size, np.inf, nodes.bound[index]])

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
