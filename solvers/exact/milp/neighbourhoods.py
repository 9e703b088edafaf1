"""Lifting a few turbines off the incumbent, and letting a solver place them again."""

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.formulations.coefficients import pair_losses
from wflo.models.formulations.cuts import share_rows, tidy
from wflo.models.formulations.families import rules_program, with_count_choice
from wflo.models.formulations.layout_program import with_losses
from wflo.models.formulations.program import Program
from wflo.models.tables.cliques import clique_cover, clique_partition
from wflo.models.tables.rules import Rules
from wflo.solvers.exact.milp.added import NOTHING_ADDED, Added
from wflo.solvers.exact.milp.backend import Backend, chosen_in
from wflo.solvers.runtime.run import Run, Stop

_STEP_S = 0.3
_SITES_PER_TURBINE = 6
_MOST_SITES_RATED = 1500
_STREAM = 31


class Neighbourhoods:
    """Each step keeps every rule, and models the lifted turbines' wakes on each other in pairs.

    That is an approximation, so the run scores the layouts again and no bound is taken. The number
    of lifted turbines follows what the solver can finish in a step.
    """

    def __init__(self, run: Run, backend: type[Backend], added: Added = NOTHING_ADDED) -> None:
        self._run, self._tables, self._backend, self._added = run, run.tables, backend, added
        self._rng, self._lifted = run.rng(_STREAM, run.nodes), 3.0

    def improve(self, stop: Stop, patience: float = np.inf) -> bool:
        """Take steps until `stop` says so, or `patience` of them in a row have found nothing."""
        run, first, idle = self._run, self._run.chosen, 0
        movable = ~self._tables.rules.forced
        while (
            (chosen := run.chosen) is not None and movable.any() and idle < patience and not stop()
        ):
            self.step(chosen, stop)
            idle = idle + 1 if run.chosen is chosen else 0
        return run.chosen is not first

    def step(self, chosen: Ints, stop: Stop) -> None:
        """Solve one neighbourhood of a layout, and offer what that finds."""
        run, lifted = self._run, self._lift(chosen)
        kept = np.setdiff1d(chosen, lifted)
        members = np.concatenate([kept, self._sites(kept, lifted)])
        program, score = self._program(members, len(kept), len(chosen))
        solutions: list[Floats] = []
        solver = self._backend(run, program, 1)
        outcome = solver.solve(score, None, _STEP_S, stop, solutions.append)
        for values in solutions[:-4:-1]:
            self._added.offer(run, np.sort(members[chosen_in(values, len(members))]))
        growth = 1.05 if outcome.status == "optimal" else 0.8
        self._lifted = float(np.clip(self._lifted * growth, 2, max(len(chosen), 2)))

    def _lift(self, chosen: Ints) -> Ints:
        """Some turbines: at random, near one another, or those of two owners."""
        rules, at, rng = self._tables.rules, self._tables.candidates, self._rng
        movable = rng.permutation(chosen[~rules.forced[chosen]])
        style = rng.integers(3 if len(rules.owner_fee) else 2)
        if len(movable) and style == 1:
            distance = np.hypot(*(v[movable] - v[movable[0]] for v in (at.x_m, at.y_m)))
            movable = movable[np.argsort(distance)]
        elif len(movable) and style == 2:
            theirs = rules.owner[movable] == rules.owner[movable[0]]
            return movable[np.argsort(~theirs, kind="stable")][
                : max(theirs.sum(), int(self._lifted))
            ]
        return movable[: int(self._lifted)]

    def _sites(self, kept: Ints, lifted: Ints) -> Ints:
        """Where the lifted turbines may go: back, or to a sample that favours good sites."""
        rules, rng = self._tables.rules, self._rng
        free = np.logical_not(rules.conflict[kept].sum(axis=0))
        free[kept] = free[lifted] = False
        sites = rng.permutation(np.flatnonzero(free))[:_MOST_SITES_RATED]
        worth = self._worth(kept, sites)
        if rules.budget < np.inf:
            worth = worth - rng.random() * _rate(worth, rules.cost[sites]) * rules.cost[sites]
        rank = np.argsort(np.argsort(-worth)) + 1.0
        picked = np.argsort(rank * rng.exponential(size=len(sites)))
        return np.concatenate([lifted, sites[picked[: _SITES_PER_TURBINE * (len(lifted) + 1)]]])

    def _worth(self, kept: Ints, sites: Ints) -> Floats:
        """What each site alone would add to the kept turbines' score."""
        wakes = self._tables.wakes
        power = pair_losses(wakes, kept, sites[:0], sites)[0]
        return power - wakes.charge[sites] - pair_losses(wakes, kept, sites, kept)[1].sum(axis=0)

    def _program(self, members: Ints, kept: int, count: int) -> tuple[Program, Floats]:
        """The program over `members`, of which the first `kept` stay, and its objective."""
        run, tables, sites = self._run, self._tables, members[kept:]
        rules, at = _among(tables.rules, members, kept), tables.candidates
        gain = np.concatenate([np.zeros(kept), self._worth(members[:kept], sites)])
        shares = np.zeros((len(sites), len(members)))
        taken = pair_losses(tables.wakes, members[:kept], sites, sites)[1]
        shares[:, kept:] = tidy(tables, sites, taken)
        counts = [n for n in range(kept, 2 * count - kept + 2) if n == count or _open(run, n)]
        clique_of = clique_partition(rules.conflict, at.x_m[members], at.y_m[members])
        moving = rules._replace(count_max=counts[-1] - kept)
        pairs = share_rows("pairs", moving, clique_of, np.arange(kept, len(members)), shares)
        added = self._added.among(tables, members)
        program = rules_program(rules, clique_cover(rules.conflict), gain)
        program = with_losses(program, np.concatenate([np.zeros(kept), shares.sum(axis=1)]))
        program = with_count_choice(program.extended(added.columns, [pairs, *added.rows]), counts)
        score, cutoff = program.score.copy(), run.cutoff[counts]
        if np.isfinite(cutoff).all():
            score[program.span("count_is")] = cutoff.min() - cutoff
        return program, score


def _open(run: Run, count: int) -> bool:
    return count < len(run.ceiling) and bool(run.ceiling[count] > run.cutoff[count])


def _rate(worth: Floats, cost: Floats) -> float:
    """The mean worth of a unit of cost."""
    return float(np.abs(worth).sum() / cost.sum()) if cost.sum() > 0 else 0.0


def _among(rules: Rules, members: Ints, kept: int) -> Rules:
    """The rules for layouts that hold the first `kept` members, and nothing but members."""
    return rules._replace(
        forced=np.arange(len(members)) < kept,
        conflict=rules.conflict[np.ix_(members, members)],
        cost=rules.cost[members],
        owner=rules.owner[members],
        rows=rules.rows[:, members],
    )
