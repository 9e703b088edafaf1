"""The semidefinite bound, worked on count by count and handed over as `ScoreCut`s."""

import itertools
from collections import Counter
from functools import cached_property

import numpy as np
from threadpoolctl import threadpool_limits

from wflo.models.checks import Floats
from wflo.models.formulations.families import count_rows
from wflo.models.formulations.layout_program import bare_program
from wflo.models.formulations.program import Program
from wflo.models.formulations.scores import ScoreCut, limits, score_rows
from wflo.solvers.exact.bounds.sdp.model import suits
from wflo.solvers.exact.bounds.sdp.rows import RowMaker
from wflo.solvers.exact.bounds.tolls import usable
from wflo.solvers.exact.milp.added import Added
from wflo.solvers.exact.milp.highs import Highs
from wflo.solvers.exact.milp.steering import Steering
from wflo.solvers.runtime.run import Run, Stop

_STEPS, _MOST_STEPS = 15, 60
"""A count's first spell takes so many steps, and each later one as many more, up to the most."""
_SPELLS_PER_SETTING, _SETTING_S = 4, 1.0


class StrongCuts:
    """Adds to `cuts`. They hold for every layout of the problem; added rows only steer them."""

    def __init__(self, run: Run, added: Added, cuts: list[ScoreCut]) -> None:
        self._cuts = cuts
        self._run, self._added, self._spells = run, added, Counter[int]()
        self._reached: Floats = np.full(len(run.ceiling), np.inf)

    @cached_property
    def _maker(self) -> RowMaker:
        return RowMaker(self._run.tables)

    def work(self, seconds: float) -> None:
        """Work on whichever count leads, and keep the best new cut of each.

        If integer columns were added, half of the time goes to cuts for single settings of them:
        each time for the one that the cuts so far allow the most.
        """
        run, added = self._run, self._added
        if not suits(run.tables):
            return
        over, half = run.until(seconds), run.until(seconds / 2)
        with threadpool_limits(1, "blas"):
            steering = self._steering if added.rows else None
            self._spells_until(half if added.has_integers else over, over, steering, self._reached)
            while added.has_integers and not over() and (own := self._best_own(over)) is not None:
                unknown, steering = (
                    np.full(len(run.ceiling), np.inf),
                    Steering(run, added.pinned(own)),
                )
                self._spells_until(_after(_SPELLS_PER_SETTING, over), over, steering, unknown)

    def _spells_until(
        self, stop: Stop, over: Stop, steering: Steering | None, reached: Floats
    ) -> None:
        """Begin spells until `stop`; only `over` cuts one short.

        `reached` is the least that any cut allows each count, under the steering's rows.
        """
        run, best = self._run, {}
        possible = usable(run.tables.rules) | run.tables.rules.forced
        while not stop() and (count := self._leading(reached)) is not None:
            self._spells[count] += 1
            steps = _after(min(self._spells[count] * _STEPS, _MOST_STEPS), over)
            row = self._maker.row(count, steps, *(steering.rows() if steering else ()))
            if row is None or not np.isfinite([row.constant, *row.slope]).all():
                reached[count] = -np.inf
                continue
            # No layout holds the other candidates, so their slope is free, and a low one is best.
            cut = ScoreCut(count, row.constant, np.where(possible, row.slope, row.slope.min()))
            bound = limits(run.tables, 0 * cut.slope, np.array([count]), [cut])[0]
            run.tighten(count, bound)
            if steering:
                bound = min(bound, steering.estimate(cut))
                steering.learn(row.x)
            if bound < reached[count]:
                reached[count], best[count] = bound, cut
        self._cuts += best.values()

    def lead(self) -> float:
        """How far the cuts so far stay above the cutoffs, at most."""
        run = self._run
        counts = run.open_counts()
        score = np.minimum(run.ceiling, self._reached)[counts]
        return float(np.max(score - np.maximum(run.cutoff[counts], 0), initial=0))

    @cached_property
    def _steering(self) -> Steering:
        return Steering(self._run, self._added)

    def _best_own(self, stop: Stop) -> Floats | None:
        """The added columns at the optimum for the leading count, with fractions of turbines."""
        run, count = self._run, self._leading(self._reached)
        if count is None:
            return None
        bare = bare_program(run.tables)
        x, *others = bare.columns
        rows = [
            count_rows(run.tables.rules._replace(count_min=count, count_max=count)),
            score_rows(
                run.tables, bare, np.array([count]), [c for c in self._cuts if c.count == count]
            ),
        ]
        program = Program((x._replace(integer=False), *others), bare.rows).extended(rows=rows)
        program = program.extended(self._added.columns, self._added.rows)
        found: list[Floats] = []
        Highs(run, program, 1).solve(program.score, None, _SETTING_S, stop, found.append)
        return found[-1][bare.width :] if found else None

    def _leading(self, reached: Floats) -> int | None:
        run, goal = self._run, self._run.problem.goal
        score = np.minimum(run.ceiling, reached)
        return max(
            np.flatnonzero(score > run.cutoff).tolist(),
            key=lambda n: goal.sign * goal.value(float(score[n]), run.tables.own_count(n)),
            default=None,
        )


def _after(times: int, stop: Stop) -> Stop:
    """A test that also turns true once it has been asked so many times."""
    asked = itertools.count()
    return lambda: next(asked) >= times or stop()
