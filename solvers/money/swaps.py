"""A local search on the candidates that feels what the score leaves out: cables and fees."""

from collections.abc import Iterator

import numpy as np

from wflo.models.checks import Ints
from wflo.models.economics.estimate import links_kw, spot_kw, terrain_of
from wflo.models.tables.build import table_scores
from wflo.models.tables.rules import is_feasible
from wflo.solvers.runtime.run import Run

_NEAR = 12
_ROUTED = 30
"""How many of the moves that look best are routed before the search gives up."""


class Swaps:
    """Moves, adds or removes one turbine at a time."""

    def __init__(self, run: Run) -> None:
        self._run, self._tables, problem = run, run.tables, run.problem
        assert problem.economics
        # The charges hold the foundations exactly, so only their share of the cables is replaced.
        self._terrain = terrain_of(problem, cells=1)._replace(ground=np.zeros((2, 2)))
        x, y, goal = run.tables.candidates.x_m, run.tables.candidates.y_m, problem.goal
        ground = problem.economics.foundations(problem.require_site().depth, x, y)
        charged = goal.place_kw(x, y) - goal.charge_per_cost * (ground - goal.ground_offset)
        felt = [spot_kw(self._terrain, *spot)[0] for spot in zip(x, y, strict=True)]
        self._beyond_charge = np.array(felt) - charged

    def search(self) -> None:
        """Descend by the estimate, and then by the routed cost, while either finds a gain."""
        run, chosen, before = self._run, self._run.chosen, None
        assert chosen is not None
        while chosen is not before:
            before = chosen
            for member in before:
                chosen = max((chosen, *self._moves(chosen, member)), key=self._merit)
            run.offer(chosen)
        while (chosen := run.chosen) is not None:
            moves = {tuple(move): move for member in chosen for move in self._moves(chosen, member)}
            for move in sorted(moves.values(), key=self._merit, reverse=True)[:_ROUTED]:
                run.check()
                run.offer(move)
            if run.chosen is chosen:
                return

    def _moves(self, chosen: Ints, member: int) -> Iterator[Ints]:
        spots, rules = self._tables.candidates, self._tables.rules
        distance = np.hypot(spots.x_m - spots.x_m[member], spots.y_m - spots.y_m[member])
        distance[chosen] = np.inf
        near = np.argsort(distance, kind="stable")[: _NEAR * len(self._run.problem.turbines)]
        others = chosen[chosen != member]
        for move in (others, *(np.append(kept, j) for kept in (others, chosen) for j in near)):
            if is_feasible(rules, move):
                yield np.sort(move)

    def _merit(self, chosen: Ints) -> float:
        """The objective, signed, with the estimate in place of the network."""
        self._run.check()
        tables, goal = self._tables, self._run.problem.goal
        new = chosen[tables.candidates.point[chosen] >= 0]
        x, y, owners = (
            tables.candidates.x_m[new],
            tables.candidates.y_m[new],
            tables.rules.owner[new],
        )
        score = table_scores(tables.wakes, chosen)[0] - self._beyond_charge[new].sum()
        score -= links_kw(self._terrain, x, y, 0 * x, 0 * y, np.empty(3 * len(new)))
        score -= goal.charge_per_cost * tables.rules.owner_fee[np.unique(owners[owners >= 0])].sum()
        return goal.sign * goal.value(score, tables.own_count(len(chosen)))
