"""Models for other solvers, with the cuts that method `highs` finds in a given time."""

from typing import TYPE_CHECKING, Any

import numpy as np

from wflo.models.checks import number
from wflo.models.errors import InputError
from wflo.models.formulations.layout_program import (
    pairwise_program,
    relaxed_program,
    tables_for_model,
)
from wflo.models.formulations.program import Program, stacked
from wflo.models.formulations.scores import ScoreCut, score_rows
from wflo.models.problem import Problem
from wflo.models.tables.build import Tables
from wflo.solvers.exact.milp.highs import Highs
from wflo.solvers.exact.milp.loop import Gathered
from wflo.solvers.exact.milp.rounds import solve_exactly
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.run import Run
from wflo.solvers.runtime.supervise import supervise

if TYPE_CHECKING:
    from wflo.models.formulations.cpsat_model import LayoutModel


def pyomo_model(problem: Problem, *, pairwise: bool = False, tighten: float | None = None) -> Any:
    """The problem as a Pyomo model, to which you may add variables and linear constraints.

    The binary `x[i]`, for `i` in `candidates`, places a turbine of type `turbine_type[i]` at
    `x_m[i]`, `y_m[i]`. `owner_used` is indexed by name, and `loss_kw` by candidate. The objective
    is `score`, and `doc` says what it is.

    `solve_pyomo` finds the true optimum. Any other solver finds an upper bound on it, which is far
    closer if `tighten` gives some seconds for finding cuts. With `pairwise`, the model has the
    pairwise approximation instead, whose optimum bounds nothing.
    """
    from wflo.models.formulations.pyomo_model import as_pyomo

    tables = tables_for_model(problem)
    return as_pyomo(tables, program_of(tables, pairwise, tighten), pairwise)


def cpsat_model(
    problem: Problem, *, pairwise: bool = False, tighten: float | None = None
) -> "LayoutModel":
    """The problem as a CP-SAT model: the rules, and a relaxation of the wake losses.

    Its optimum is an upper bound on the best score, which is far closer if `tighten` gives some
    seconds for finding cuts. With `pairwise`, it has the pairwise approximation instead, whose
    optimum bounds nothing. Either way, a solution's true figures are those of
    ``wflo.evaluate(problem, model.layout(solver))``.
    """
    from wflo.models.formulations.cpsat_model import LayoutModel

    tables = tables_for_model(problem)
    return LayoutModel(tables, program_of(tables, pairwise, tighten), pairwise)


def program_of(tables: Tables, pairwise: bool, tighten: float | None) -> Program:
    """The approximation, or the relaxation with the cuts that `tighten` seconds give."""
    if tighten is None:
        return pairwise_program(tables) if pairwise else relaxed_program(tables)
    if pairwise:
        raise InputError("--tighten adds cuts to the relaxation, and does not go with --pairwise")
    program, cuts = relaxed_program(tables), Gathered([], [])
    run = Run(tables.problem, Options(number("tighten", tighten, 0), threads=1))
    run.adopt(tables)
    supervise(run, lambda: solve_exactly(run, Highs, cuts=cuts))
    if not cuts.scores or run.infeasible:
        return program.extended(rows=[stacked("lazy_cuts", list(cuts.lazy))])
    possible = np.flatnonzero(run.ceiling > -np.inf)
    counts, flat = np.arange(possible[0], possible[-1] + 1), np.zeros(len(tables.candidates))
    # Where the score does not decide the objective, a ceiling leaves out the layouts already seen.
    known = [
        ScoreCut(int(n), run.ceiling[n], flat) for n in possible if tables.problem.goal.decided
    ]
    scores = score_rows(tables, program, counts, [*known, *cuts.scores], len(known))
    return program.extended(rows=[stacked("lazy_cuts", list(cuts.lazy)), scores])
