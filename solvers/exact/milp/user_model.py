"""Solving a Pyomo model to which a user has added constraints."""

from collections.abc import Callable
from typing import Any

import numpy as np

from wflo.models.errors import InputError
from wflo.models.formulations.program import Program
from wflo.models.formulations.pyomo_reading import Additions, read_additions
from wflo.solvers.exact.milp.added import NOTHING_ADDED, Added
from wflo.solvers.exact.milp.backend import chosen_in
from wflo.solvers.exact.milp.highs import Highs
from wflo.solvers.exact.milp.rounds import solve_exactly
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.result import Result, result_of
from wflo.solvers.runtime.run import Progress, Run
from wflo.solvers.runtime.supervise import supervise

_INFEASIBLE = "no layout keeps the added constraints together with the case's rules"
_PAIRWISE = (
    "the layout comes from the pairwise approximation and was scored again; no bound applies"
)


def solve_pyomo(
    model: Any,
    *,
    time_limit: float = 60.0,
    gap: float = 0.0,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Solve a model from `pyomo_model` to the true optimum, with HiGHS and lazy cuts.

    Added variables, linear constraints, tightened bounds and fixed variables are honoured, and the
    bound covers the layouts that keep them. The variables are left at the layout's values, with
    `loss_kw` at the true losses. A pairwise model is solved as it stands, and gives no bound. The
    other arguments are those of `solve`.
    """
    additions = read_additions(model)
    origin, added = additions.origin, Added(additions.columns, (additions.rows,))
    added = added if len(additions.rows.lower) else NOTHING_ADDED
    run = Run(origin.tables.problem, Options(time_limit, gap, 1, seed))
    run.adopt(origin.tables)
    if added.rows:
        run.infeasible_because = run.infeasible_because or _INFEASIBLE
    if origin.pairwise:
        _check_pairwise(additions)
        run.notes.append(_PAIRWISE)
        program = origin.program.extended(added.columns, added.rows)
        supervise(run, lambda: _solve_once(run, program, added), progress)
    else:
        supervise(run, lambda: solve_exactly(run, Highs, added), progress)
    chosen = run.chosen
    result = result_of(run, "pyomo-pairwise" if origin.pairwise else "pyomo", not origin.pairwise)
    if chosen is not None:
        _load(additions.variables, added.values(run, chosen))
    return result


def _check_pairwise(additions: Additions) -> None:
    origin = additions.origin
    rules, goal = origin.tables.rules, origin.tables.problem.goal
    if not goal.linear and rules.count_min != rules.count_max:
        raise InputError(f"the pairwise model needs a fixed count for {goal.name}")
    if additions.rows.matrix[:, origin.program.span("loss_kw")].nnz:
        raise InputError("the pairwise model's loss_kw is approximate, and cannot be constrained")


def _solve_once(run: Run, program: Program, added: Added) -> None:
    """Offer each of the solver's layouts. The program's rules are exact; its score is not."""
    run.phase, size = "HiGHS: pairwise", len(run.tables.candidates)
    solver = Highs(run, program, 1)
    outcome = solver.solve(
        program.score,
        None,
        run.remaining,
        run.should_stop,
        lambda values: added.offer(run, chosen_in(values, size)),
    )
    if outcome.status == "failed":
        run.stop("error")
    elif outcome.status == "infeasible" and run.best is None:
        for count in run.open_counts():
            run.tighten(count, -np.inf)


def _load(variables: list[Any], values: np.ndarray | None) -> None:
    assert values is not None
    for variable, value in zip(variables, values.tolist(), strict=True):
        if not variable.fixed:
            variable.set_value(
                round(value) if variable.is_integer() else value, skip_validation=True
            )
