"""HiGHS as a back end."""

from typing import Any

import highspy
import numpy as np

from wflo.models.checks import Floats
from wflo.models.formulations.highs_model import add_rows, highs_model, scaled, set_options
from wflo.models.formulations.program import Program, Rows
from wflo.solvers.exact.milp.backend import Found, Job, Outcome
from wflo.solvers.exact.milp.waiting import attend
from wflo.solvers.runtime.run import Run, Stop

_ABSOLUTE_MARGIN = 1e-5
_RELATIVE_MARGIN = 2e-8
_LARGE = 100_000
"""Beyond so many coefficients, presolve goes for seconds without heeding an interruption."""

_STATUS = highspy.HighsModelStatus

# HiGHS's own sub-problem heuristics and its analytic centre heed no interruption.
_OPTIONS: dict[str, Any] = {
    "mip_rel_gap": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_find_analytic_centre": False,
}


class Highs:
    """See `Backend`. HiGHS searches its tree on one thread, whatever `threads` is."""

    name = "HiGHS"

    def __init__(self, run: Run, program: Program, threads: int) -> None:
        self._run, self._program, self._job = run, program, Job[object](lambda: None)
        self._highs = highs_model(program)
        set_options(self._highs, random_seed=run.options.seed % 2**31, **_OPTIONS)
        for rows in program.rows:
            run.check()
            self.add(rows)

    def add(self, rows: Rows) -> None:
        """See `Backend.add`."""
        self._job.result(self._run)
        add_rows(self._highs, scaled(rows))

    def solve(
        self, score: Floats, start: Floats | None, seconds: float, stop: Stop, found: Found
    ) -> Outcome:
        """See `Backend.solve`."""
        self._job.result(self._run)
        model, listener = self._highs, _Listener(found)
        model.changeColsCost(len(score), np.arange(len(score), dtype=np.int32), score)
        model.clearSolver()
        if start is not None:
            model.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        large = model.getNumNz() > _LARGE
        set_options(
            model,
            time_limit=float(seconds),
            presolve="off" if large else "choose",
            mip_heuristic_run_feasibility_jump=large and start is None,
        )
        model.cbMipImprovingSolution.clear()
        model.cbMipInterrupt.clear()
        model.cbMipImprovingSolution.subscribe(listener.on_solution)
        model.cbMipInterrupt.subscribe(listener.on_step)
        self._run.called("highs")
        self._job = Job(model.run)
        ended = attend(self._job, stop, lambda: self._interrupt(listener))
        listener.close()
        if not ended:
            return Outcome("stopped", self._outward(listener.bound, score))
        return self._outcome(score, found)

    def _interrupt(self, listener: "_Listener") -> None:
        listener.interrupted = True
        # Presolve makes no callbacks, but it does watch the time limit.
        self._highs.setOptionValue("time_limit", 0.0)

    def _outcome(self, score: Floats, found: Found) -> Outcome:
        status, info = self._highs.getModelStatus(), self._highs.getInfo()
        self._run.count(nodes=max(info.mip_node_count, 0))
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            found(np.array(self._highs.getSolution().col_value))
        # The objective is bounded, so "unbounded or infeasible" can only be the latter.
        if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
            return Outcome("infeasible", -np.inf)
        if status == _STATUS.kOptimal:
            return Outcome("optimal", self._outward(info.mip_dual_bound, score))
        if status in (_STATUS.kTimeLimit, _STATUS.kInterrupt):
            proven = info.valid and info.simplex_iteration_count > 0
            return Outcome(
                "stopped", self._outward(info.mip_dual_bound if proven else np.inf, score)
            )
        return Outcome("failed")

    def _outward(self, bound: float, score: Floats) -> float:
        """The bound with room for the tolerances, which act on terms that may cancel in it."""
        if not np.isfinite(bound):
            return np.inf
        gains = np.sort(np.abs(score[self._program.span("x")]))[::-1]
        size = gains[: self._run.tables.rules.count_max].sum() + np.abs(score).max(initial=0)
        return bound + _ABSOLUTE_MARGIN + _RELATIVE_MARGIN * size


class _Listener:
    """The callbacks of one solve. No exception may pass through HiGHS, so they are kept."""

    def __init__(self, found: Found) -> None:
        self.bound, self.interrupted = np.inf, False
        self._found: Found | None = found
        self._failure: BaseException | None = None

    def on_solution(self, event: Any) -> None:
        try:
            if found := self._found:
                found(np.array(event.data_out.mip_solution))
        except BaseException as failure:
            self._failure, self.interrupted = failure, True

    def on_step(self, event: Any) -> None:
        self.bound = event.data_out.mip_dual_bound
        event.interrupt(self.interrupted)

    def close(self) -> None:
        """Pass on no more solutions, and raise what a callback raised."""
        self._found = None
        if self._failure:
            raise self._failure
