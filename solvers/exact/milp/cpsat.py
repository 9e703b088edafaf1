"""CP-SAT as a back end."""

import numpy as np
from ortools.sat.python import cp_model

from wflo.models.checks import Floats
from wflo.models.formulations.cpsat_model import IntegerModel
from wflo.models.formulations.program import Program, Rows
from wflo.solvers.exact.milp.backend import Found, Job, Outcome
from wflo.solvers.exact.milp.waiting import attend
from wflo.solvers.runtime.run import Run, Stop

_ROWS_PER_CHECK = 500


class CpSat:
    """See `Backend`. The model is rounded outward and solved exactly, so bounds need no margin."""

    name = "CP-SAT"

    def __init__(self, run: Run, program: Program, threads: int) -> None:
        self._run, self._threads, self._job = run, threads, Job[object](lambda: None)
        self._model = IntegerModel(program)
        for rows in program.rows:
            self.add(rows)

    def add(self, rows: Rows) -> None:
        """See `Backend.add`."""
        self._job.result(self._run)
        for start in range(0, len(rows.lower), _ROWS_PER_CHECK):
            self._run.check()
            self._model.add_rows(rows.take(slice(start, start + _ROWS_PER_CHECK)))

    def solve(
        self, score: Floats, start: Floats | None, seconds: float, stop: Stop, found: Found
    ) -> Outcome:
        """See `Backend.solve`."""
        self._job.result(self._run)
        self._model.set_score(score)
        self._model.set_start(start)
        solver, listener = self._solver(seconds), _Listener(self._model, found)
        self._run.called("cpsat")
        self._job = Job(lambda: solver.solve(self._model, listener))
        ended = attend(self._job, stop, solver.stop_search)
        listener.close()
        if not ended:
            return Outcome("stopped")
        status = self._job.result(self._run)
        self._run.count(nodes=solver.num_branches)
        if status == cp_model.INFEASIBLE:
            return Outcome("infeasible", -np.inf)
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            bound = solver.best_objective_bound
            return Outcome("optimal" if status == cp_model.OPTIMAL else "stopped", bound)
        # Without a solution, the response's bound may be a default 0 that nothing has proven.
        return Outcome("stopped" if status == cp_model.UNKNOWN else "failed")

    def _solver(self, seconds: float) -> cp_model.CpSolver:
        solver = cp_model.CpSolver()
        parameters = solver.parameters
        parameters.max_time_in_seconds = seconds
        parameters.num_workers = self._threads
        parameters.random_seed = self._run.options.seed % 2**31
        parameters.absolute_gap_limit = 0.0
        parameters.catch_sigint_signal = False
        # Models are solved many times over, and a thorough presolve costs more than it saves.
        parameters.cp_model_probing_level = parameters.symmetry_level = 0
        parameters.max_presolve_iterations = 1
        return solver


class _Listener(cp_model.CpSolverSolutionCallback):
    """Passes solutions on. No exception may pass through CP-SAT, so they are kept."""

    def __init__(self, model: IntegerModel, found: Found) -> None:
        super().__init__()
        self._model = model
        self._found: Found | None = found
        self._failure: BaseException | None = None

    def on_solution_callback(self) -> None:
        try:
            if found := self._found:
                found(self._model.values(self.response_proto.solution))
        except BaseException as failure:
            self._failure = failure
            self.stop_search()

    def close(self) -> None:
        """Pass on no more solutions, and raise what `found` raised."""
        self._found = None
        if self._failure:
            raise self._failure
