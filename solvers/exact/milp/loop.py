"""Solve, cut, repeat: the loop that takes either solver to the true optimum."""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.formulations.families import exclusion_rows, with_count_choice
from wflo.models.formulations.layout_program import relaxed_program
from wflo.models.formulations.lazy import lazy_cuts
from wflo.models.formulations.program import Rows, rows_of
from wflo.models.formulations.scores import ScoreCut, rows_by_count
from wflo.models.tables.rules import is_feasible
from wflo.solvers.exact.milp.added import Added
from wflo.solvers.exact.milp.backend import Backend, Outcome, chosen_in, cliques_of
from wflo.solvers.runtime.run import Run

_LAYOUTS_PER_ROUND = 8


class Gathered(NamedTuple):
    """Cuts that hold for every layout of a problem: on single losses, and on the whole score."""

    lazy: list[Rows]
    scores: list[ScoreCut]


class CutLoop:
    """A program that covers every open count, and the cuts that it has gathered.

    Each round either raises the losses of the solver's best layout or, if it did so before,
    excludes that layout, which the run has seen. There are finitely many layouts, so the loop ends,
    whatever the solver's tolerances. Where cuts cannot reach the true objective, layouts are
    excluded at first sight. The loop also takes up the score cuts that others add to `cuts`.
    """

    def __init__(self, run: Run, backend: type[Backend], added: Added, cuts: Gathered) -> None:
        self.failed = False
        self._run, self._tables, self._added = run, run.tables, added
        self._counts = np.flatnonzero(run.ceiling > -np.inf)
        self._allowed = np.ones(len(self._counts), dtype=bool)
        cliques_of(run)
        relaxation = relaxed_program(self._tables, run.check)
        extended = relaxation.extended(added.columns, added.rows)
        self._program = with_count_choice(extended, self._counts.tolist())
        self._choice = self._program.span("count_is")
        self._backend = backend(run, self._program, run.options.threads)
        self._cuts, self._scores_taken = cuts, 0
        self._cuts_suffice = self._tables.exact and run.problem.goal.decided
        self._learnt: set[bytes] = set()
        self._excluded: set[bytes] = set()

    def work(self, seconds: float) -> bool:
        """Solve and cut for about `seconds`. False once all is done, or the solver `failed`."""
        run = self._run
        run.phase, end = f"{self._backend.name}: cutting", run.seconds + min(seconds, run.remaining)
        while not run.should_stop() and run.open_counts() and not self.failed:
            if run.seconds >= end:
                return True
            self.failed = self.round(max(end - run.seconds, 0)) == "failed"
        return False

    def round(self, seconds: float) -> str:
        """Solve once, record what that proves, and cut. Returns the solver's status."""
        run, size = self._run, len(self._tables.candidates)
        start, price = self._start(), self._prices()
        self._close_counts()
        self._take_score_cuts()
        score = self._program.score.copy()
        score[self._choice] = -price
        layouts: list[Ints] = []

        def found(values: Floats) -> None:
            chosen = chosen_in(values, size)
            if not layouts or not np.array_equal(chosen, layouts[-1]):
                layouts.append(chosen)
                self._added.offer(run, chosen)

        outcome = self._backend.solve(score, start, seconds, run.should_stop, found)
        if self._contradicts(outcome, score, start) or (
            outcome.status == "optimal" and not layouts
        ):
            return "failed"
        self._record(outcome.bound, price)
        if outcome.status == "optimal" and layouts[-1].tobytes() in self._learnt:
            self._exclude(layouts.pop())
        for chosen in layouts[-_LAYOUTS_PER_ROUND:]:
            if not run.should_stop():
                self._learn(chosen)
                if not self._cuts_suffice and (
                    run.chosen is None or set(chosen) != set(run.chosen)
                ):
                    self._exclude(chosen)
        return outcome.status

    def _start(self) -> Floats | None:
        """The incumbent with its true losses, which keep every cut; None if the program lost it."""
        chosen = self._run.chosen
        if chosen is None:
            return None
        self._learn(chosen)
        count_is = self._counts == len(chosen)
        if chosen.tobytes() in self._excluded or not self._allowed[count_is].any():
            return None
        values = self._added.values(self._run, chosen)
        return None if values is None else np.concatenate([values, count_is])

    def _prices(self) -> Floats:
        """What each count is charged, so that counts compete by their lead over their cutoff."""
        cutoff = self._run.cutoff[self._counts]
        known = np.isfinite(cutoff)
        return np.where(known, cutoff - cutoff[known].min(initial=np.inf), 0.0)

    def _close_counts(self) -> None:
        """Forbid the counts that are settled, but for the incumbent's, which the start needs."""
        run = self._run
        wanted = [*run.open_counts(), *([] if run.chosen is None else [len(run.chosen)])]
        closing = self._allowed & ~np.isin(self._counts, wanted)
        if closing.any():
            row = np.zeros((1, self._program.width))
            row[0, self._choice[closing]] = 1
            self._backend.add(rows_of("closed", row, -np.inf, 0))
            self._allowed &= ~closing

    def _contradicts(self, outcome: Outcome, score: Floats, start: Floats | None) -> bool:
        """Whether the solver claims a bound that the start disproves."""
        if start is None:
            return False
        return outcome.bound < score @ start - 1e-9 * (np.abs(score) @ np.abs(start))

    def _record(self, bound: float, price: Floats) -> None:
        """A feasible layout is in the program, or was excluded after the run had seen it."""
        run = self._run
        for count, charged in zip(self._counts[self._allowed], price[self._allowed], strict=True):
            seen = run.cutoff[count] if self._excluded else -np.inf
            run.tighten(int(count), max(bound + charged, seen))

    def _exclude(self, chosen: Ints) -> None:
        if chosen.tobytes() not in self._excluded:
            self._excluded.add(chosen.tobytes())
            self._backend.add(exclusion_rows(len(self._tables.candidates), chosen))

    def _learn(self, chosen: Ints) -> None:
        """Add the cuts that a layout breaks."""
        if chosen.tobytes() in self._learnt:
            return
        self._learnt.add(chosen.tobytes())
        if len(chosen) and is_feasible(self._tables.rules, chosen):
            self._cuts.lazy.append(lazy_cuts(self._tables, chosen, self._run.cutoff[len(chosen)]))
            self._backend.add(self._cuts.lazy[-1])

    def _take_score_cuts(self) -> None:
        scores, first = self._cuts.scores, self._scores_taken
        self._backend.add(rows_by_count(self._tables, self._program, self._counts, scores, first))
        self._scores_taken = len(scores)
