"""Solve, cut, repeat: the loop that takes either solver to the true optimum."""

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.formulations.cuts import chain_cuts, exact_cuts, losses_of, relief_cuts
from wflo.models.formulations.families import exclusion_rows, with_count_choice
from wflo.models.formulations.layout_program import check_fits, relaxed_program, values_of
from wflo.models.formulations.program import Rows, rows_of, stacked
from wflo.models.tables.rules import is_feasible
from wflo.solvers.exact.milp.added import NOTHING_ADDED, Added
from wflo.solvers.exact.milp.backend import Backend, Outcome, chosen_in, cliques_of
from wflo.solvers.exact.milp.counts import decide
from wflo.solvers.exact.milp.neighbourhoods import Neighbourhoods
from wflo.solvers.runtime.run import Run

_FIRST_ROUND_S = 1.0
_CUT_TERMS = 150
_LAYOUTS_PER_ROUND = 8
_TIGHT = 1e-8
"""A cut is added if it raises a loss by this share of the greatest turbine's power."""


def solve_exactly(
    run: Run, backend: type[Backend], added: Added = NOTHING_ADDED, cuts: list[Rows] | None = None
) -> None:
    """Settle the counts, then cut until the gap is shut or the run stops. `cuts` collects them.

    After each round that runs out of time, the same solver improves the layout in neighbourhoods,
    and the next round gets twice as long.
    """
    check_fits(run.tables, backend.name)
    if added is NOTHING_ADDED:
        soon = run.until(min(0.1 * run.remaining, 5.0))
        decide(run, backend, run.remaining, lambda: run.chosen is not None and soon())
    if run.should_stop() or not run.open_counts():
        return
    run.phase = f"{backend.name}: building"
    loop = CutLoop(run, backend, added, [] if cuts is None else cuts)
    nearby = Neighbourhoods(run, backend, added)
    seconds = _FIRST_ROUND_S
    cutting = run.until(seconds)
    while not run.should_stop() and run.open_counts():
        run.phase = f"{backend.name}: cutting"
        if loop.round(min(seconds, run.remaining)) == "failed":
            run.notes.append(f"{backend.name} failed; the bound is the last one proven before that")
            run.stop("error")
        elif cutting():
            run.phase = f"{backend.name}: neighbourhoods"
            patience = min(len(run.tables.candidates) // 4, 30)
            nearby.improve(run.until(min(2 * seconds, run.remaining / 2)), patience)
            seconds *= 2
            cutting = run.until(seconds)


class CutLoop:
    """A program that covers every open count, and the cuts that it has gathered.

    Each round either raises the losses of the solver's best layout to their true values, or, if it
    did so before, excludes that layout, which the run has seen. There are finitely many layouts,
    so the loop ends, whatever the solver's tolerances.
    """

    def __init__(self, run: Run, backend: type[Backend], added: Added, cuts: list[Rows]) -> None:
        self._run, self._tables, self._added = run, run.tables, added
        self._counts = np.flatnonzero(run.ceiling > -np.inf)
        self._allowed = np.ones(len(self._counts), dtype=bool)
        cliques_of(run)
        self._relaxation = relaxed_program(self._tables, run.check)
        extended = self._relaxation.extended(added.columns, added.rows)
        self._program = with_count_choice(extended, self._counts.tolist())
        self._choice = self._program.span("count_is")
        self._backend = backend(run, self._program, run.options.threads)
        self._cuts = cuts
        self._learnt: set[bytes] = set()
        self._excluded: set[bytes] = set()

    def round(self, seconds: float) -> str:
        """Solve once, record what that proves, and cut. Returns the solver's status."""
        run, size = self._run, len(self._tables.candidates)
        start, price = self._start(), self._prices()
        self._close_counts()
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
        values = values_of(self._tables, chosen, losses_of(self._tables, chosen).true)
        completed = self._added.completed(values)
        return None if completed is None else np.concatenate([completed, count_is])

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
        self._excluded.add(chosen.tobytes())
        self._backend.add(exclusion_rows(len(self._tables.candidates), chosen))

    def _learn(self, chosen: Ints) -> None:
        """Add the cuts that a layout breaks, taking the weaker kinds only where needed."""
        tables = self._tables
        if chosen.tobytes() in self._learnt:
            return
        self._learnt.add(chosen.tobytes())
        if not len(chosen) or not is_feasible(tables.rules, chosen):
            return
        values = values_of(tables, chosen, np.zeros(len(chosen)))
        priority = values[: len(tables.candidates)]
        cuts = [
            self._broken(chain_cuts(tables, chosen, priority, len(chosen) + _CUT_TERMS), values),
            self._broken(relief_cuts(tables, chosen), values),
        ]
        # Exact cuts are dense and say little of other layouts; most layouts fall without them.
        if self._relaxation.score @ values >= self._run.cutoff[len(chosen)] - self._tolerance:
            cuts.append(self._broken(exact_cuts(tables, chosen, losses_of(tables, chosen)), values))
        self._cuts.append(stacked("lazy_cuts", cuts))
        self._backend.add(self._cuts[-1])

    def _broken(self, cuts: Rows, values: Floats) -> Rows:
        """The cuts that the values break. Their losses are raised to keep them."""
        excess = cuts.excess(values)
        which = np.flatnonzero(excess > self._tolerance)
        broken = cuts.take(which)
        # A cut's loss column is its last.
        values[broken.matrix.indices[broken.matrix.indptr[1:] - 1]] += excess[which]
        return broken

    @property
    def _tolerance(self) -> float:
        return _TIGHT * float(self._tables.wakes.response.top.max())
