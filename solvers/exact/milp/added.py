"""A user's own variables and constraints, which no other part of the solver knows."""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.formulations.cuts import losses_of
from wflo.models.formulations.layout_program import values_of
from wflo.models.formulations.program import Columns, Program, Rows, stacked
from wflo.models.tables.build import Tables
from wflo.models.tables.rules import is_feasible
from wflo.solvers.exact.milp.backend import Job
from wflo.solvers.runtime.run import Run

_ROUNDING = 1e-9
_COMPLETION_S = 60.0


class Added(NamedTuple):
    """Columns that follow `loss_kw`, and rows over all the columns up to their last."""

    columns: tuple[Columns, ...] = ()
    rows: tuple[Rows, ...] = ()

    @property
    def has_integers(self) -> bool:
        """Whether any added column takes whole values only."""
        return any(family.integer for family in self.columns)

    def pinned(self, own: Floats) -> "Added":
        """The same rows, with the integer columns fixed at these values of the added columns."""
        ends = np.cumsum([len(family.lower) for family in self.columns])
        columns = (
            family._replace(lower=value, upper=value) if family.integer else family
            for family, value in zip(self.columns, np.split(own.round(), ends[:-1]), strict=True)
        )
        return Added(tuple(columns), self.rows)

    def offer(self, run: Run, chosen: Ints) -> bool:
        """Offer a layout to the run if, with its true losses, it keeps the added rows."""
        if self.rows and (
            not is_feasible(run.tables.rules, chosen) or self.values(run, chosen) is None
        ):
            return False
        return run.offer(chosen)

    def values(self, run: Run, chosen: Ints) -> Floats | None:
        """A layout's columns at its true losses, then added ones that keep every row; or None."""
        values = values_of(run.tables, chosen, losses_of(run.tables, chosen).true)
        width = len(values) + sum(len(family.lower) for family in self.columns)
        rows = stacked("added", self.rows, width)
        known, free = rows.matrix[:, : len(values)], rows.matrix[:, len(values) :]
        total, slack = known @ values, _ROUNDING * (abs(known) @ np.abs(values))
        left = Rows("added", free, rows.lower - total - slack, rows.upper - total + slack)
        settled = np.diff(free.indptr) == 0
        if (left.lower[settled] > 0).any() or (left.upper[settled] < 0).any():
            return None
        if width == len(values):
            return values
        run.called("highs")
        own = _any_solution(Program(self.columns, (left.take(np.flatnonzero(~settled)),)))
        return None if own is None else np.concatenate([values, own])

    def among(self, tables: Tables, members: Ints) -> "Added":
        """The rows for a program of only some candidates, but for those that speak of losses."""
        size, owners = len(tables.candidates), len(tables.rules.owner_fee)
        first_loss, first_own = size + owners, 2 * size + owners
        rows = stacked("added", self.rows, first_own + sum(len(c.lower) for c in self.columns))
        rows = rows.take(np.flatnonzero(np.diff(rows.matrix[:, first_loss:first_own].indptr) == 0))
        own = np.arange(first_own, rows.matrix.shape[1])
        kept = np.concatenate([members, size + np.arange(owners), first_loss + members, own])
        return Added(self.columns, (rows._replace(matrix=rows.matrix[:, kept]),))


NOTHING_ADDED = Added()


def _any_solution(program: Program) -> Floats | None:
    """Values that keep the program's rows, or None if it is proven that none do."""
    import highspy

    from wflo.models.formulations.highs_model import add_rows, highs_model, scaled, set_options

    highs = highs_model(program)
    set_options(highs, mip_feasibility_tolerance=_ROUNDING, primal_feasibility_tolerance=_ROUNDING)
    add_rows(highs, scaled(program.rows[0]))
    set_options(highs, time_limit=_COMPLETION_S)
    # HiGHS keeps state by thread, and this may be called from inside another solve.
    Job(highs.run).wait(None)
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kOptimal:
        return np.array(highs.getSolution().col_value)
    if status == highspy.HighsModelStatus.kInfeasible:
        return None
    raise RuntimeError(f"HiGHS could not check the added constraints: {status.name}")
