"""Reading back what a user has added to a Pyomo model."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from wflo.models.errors import InputError
from wflo.models.formulations.program import Columns, Rows, rows_of, stacked, widened
from wflo.models.formulations.pyomo_model import Origin

_UNDERSTOOD = (
    *(pyo.Block, pyo.Var, pyo.Constraint, pyo.Objective, pyo.Expression),
    *(pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Param, pyo.Suffix, pyo.BuildAction, pyo.BuildCheck),
)


class Additions(NamedTuple):
    """The user's columns, which follow the program's, and rows. `variables` covers all columns."""

    origin: Origin
    columns: tuple[Columns, ...]
    rows: Rows
    variables: list[Any]


def read_additions(model: Any) -> Additions:
    """The added constraints, with any tightened bounds and fixed variables as further rows.

    Whatever else has changed is refused, since it could not be honoured.
    """
    origin = getattr(model, "wflo_origin", None)
    if not isinstance(origin, Origin):
        raise InputError("the model must come from pyomo_model")
    names = [c.name for c in origin.program.columns] + [r.name for r in origin.program.rows]
    for name in (*names, "score"):
        if model.component(name) is None:
            raise _changed(name)
    for component in model.component_objects(active=True):
        if component.ctype not in _UNDERSTOOD:
            kind = component.ctype.__name__
            raise InputError(f"{component.name} is a {kind}; state it as linear constraints")
    reader = _Reader(origin.variables(model))
    _check_unchanged(model, origin, reader)
    ours = {id(model.component(rows.name)) for rows in origin.program.rows}
    every = model.component_data_objects(pyo.Constraint, active=True)
    rows = reader.rows(each for each in every if id(each.parent_component()) not in ours)
    columns = tuple(_column(variable) for variable in reader.variables[origin.program.width :])
    rows = stacked("added", [rows, _bound_rows(origin, reader.variables)], len(reader.variables))
    return Additions(origin, columns, rows, reader.variables)


class _Reader:
    """Turns constraints into rows, numbering new variables as it meets them."""

    def __init__(self, variables: list[Any]) -> None:
        self.variables = variables
        self._column = {id(variable): column for column, variable in enumerate(variables)}

    def rows(self, constraints: Iterable[Any]) -> Rows:
        starts, columns, values, limits = [0], [], [], []
        for constraint in constraints:
            mine, coefficients, constant = self.terms(constraint.name, constraint.body)
            columns += mine
            values += coefficients
            starts.append(len(columns))
            limits.append(np.subtract(_range(constraint.lb, constraint.ub), constant))
        matrix = csr_array((values, columns, starts), (len(limits), len(self.variables)))
        low, high = np.reshape(limits, (-1, 2)).T
        return rows_of("added", matrix, low, high)

    def terms(self, name: str, expression: Any) -> tuple[list[int], list[float], float]:
        try:
            linear = generate_standard_repn(expression, quadratic=False)
        except ValueError as error:
            raise InputError(f"{name} cannot be evaluated: {error}") from None
        if not linear.is_linear():
            raise InputError(f"{name} is not linear")
        if not np.isfinite([linear.constant, *linear.linear_coefs]).all():
            raise InputError(f"{name} has a coefficient that is not a finite number")
        for variable in linear.linear_vars:
            if self._column.setdefault(id(variable), len(self.variables)) == len(self.variables):
                self.variables.append(variable)
        columns = [self._column[id(variable)] for variable in linear.linear_vars]
        return columns, list(linear.linear_coefs), linear.constant


def _check_unchanged(model: Any, origin: Origin, reader: _Reader) -> None:
    program = origin.program
    fixed = [variable for variable in reader.variables if variable.fixed]
    for variable in fixed:
        variable.unfix()
    try:
        for rows in program.rows:
            now = reader.rows(each for each in model.component(rows.name).values() if each.active)
            if not _same(rows, now):
                raise _changed(rows.name)
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1 or objectives[0] is not model.score:
            raise _changed("score")
        columns, values, constant = reader.terms("score", model.score.expr)
        score = (
            np.bincount(columns, values, len(reader.variables)) if columns else 0 * program.score
        )
        if (
            constant
            or model.score.sense != pyo.maximize
            or not np.array_equal(score, program.score)
        ):
            raise _changed("score")
    finally:
        for variable in fixed:
            variable.fix()


def _same(ours: Rows, now: Rows) -> bool:
    if not (np.array_equal(ours.lower, now.lower) and np.array_equal(ours.upper, now.upper)):
        return False
    return not (widened(ours.matrix, now.matrix.shape[1]) != now.matrix).nnz


def _bound_rows(origin: Origin, variables: list[Any]) -> Rows:
    program = origin.program
    low, high = np.array([_bounds(variable) for variable in variables[: program.width]]).T
    for column, variable in enumerate(variables[: program.width]):
        relaxed = low[column] < program.lower[column] or high[column] > program.upper[column]
        if variable.is_integer() != program.integer[column] or (relaxed and not variable.fixed):
            raise _changed(variable.name)
    tighter = np.flatnonzero((low > program.lower) | (high < program.upper))
    picks = (np.ones(len(tighter)), (np.arange(len(tighter)), tighter))
    matrix = csr_array(picks, (len(tighter), program.width))
    return rows_of("added", matrix, low[tighter], high[tighter])


def _column(variable: Any) -> Columns:
    if not (variable.is_integer() or variable.is_continuous()):
        raise InputError(f"{variable.name} must be continuous, integer or binary")
    low, high = np.array(_bounds(variable))[:, None]
    if low > high:
        raise InputError(f"{variable.name} has a lower bound above its upper bound")
    return Columns(variable.name, low, high, variable.is_integer(), np.zeros(1))


def _bounds(variable: Any) -> tuple[float, float]:
    if variable.fixed and variable.value is None:
        raise InputError(f"{variable.name} is fixed, but has no value")
    return _range(*((variable.value,) * 2 if variable.fixed else variable.bounds))


def _range(low: float | None, high: float | None) -> tuple[float, float]:
    return -np.inf if low is None else float(low), np.inf if high is None else float(high)


def _changed(name: str) -> InputError:
    return InputError(
        f"the model's own {name} was changed, relaxed or switched off; add constraints to the "
        "model, or change the problem and call pyomo_model again"
    )
