"""Programs as Pyomo models."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from wflo.models.checks import Floats
from wflo.models.formulations.layout_program import (
    describe_objective,
    standing_apart,
)
from wflo.models.formulations.program import Program, Rows
from wflo.models.tables.build import Tables
from wflo.models.tables.rules import open_owners


@dataclass(frozen=True, eq=False)
class Origin:
    """What a Pyomo model was made from. The model's clones share it."""

    tables: Tables
    program: Program
    pairwise: bool

    def __deepcopy__(self, memo: dict[int, Any]) -> "Origin":
        return self

    def variables(self, model: pyo.ConcreteModel) -> list[Any]:
        """The model's variable for each column of the program."""
        return [v for family in self.program.columns for v in model.component(family.name).values()]


def as_pyomo(tables: Tables, program: Program, pairwise: bool) -> pyo.ConcreteModel:
    """A program as a model that remembers its `Origin`."""
    origin = Origin(tables, standing_apart(program, tables), pairwise)
    model = pyo.ConcreteModel(name="wflo", doc=describe_objective(tables.problem, pairwise))
    model.wflo_origin = origin
    _add_candidates(model, tables)
    _add_variables(model, origin)
    variables = origin.variables(model)
    for rows in program.rows:
        _add_constraints(model, rows, variables)
    total = _linear(np.arange(program.width), program.score, variables)
    model.score = pyo.Objective(expr=total, sense=pyo.maximize)
    return model


def _add_candidates(model: pyo.ConcreteModel, tables: Tables) -> None:
    new = len(tables.candidates) - tables.candidates.fixed
    layout = tables.candidates.layout(np.arange(new))
    model.candidates = pyo.Set(initialize=range(new))
    model.owners = pyo.Set(initialize=open_owners(tables.problem), dimen=1)
    columns = {"x_m": layout.x_m.tolist(), "y_m": layout.y_m.tolist(), "turbine_type": layout.type}
    if layout.id:
        columns["point_id"] = layout.id
    for name, values in columns.items():
        known = dict(enumerate(values or ()))
        model.add_component(name, pyo.Param(model.candidates, initialize=known, within=pyo.Any))


def _add_variables(model: pyo.ConcreteModel, origin: Origin) -> None:
    size = len(origin.tables.candidates)
    indices = {
        "x": model.candidates,
        "standing": range(len(model.candidates), size),
        "owner_used": model.owners,
        "loss_kw": range(size),
    }
    for family in origin.program.columns:
        variable = pyo.Var(indices[family.name], domain=pyo.Binary if family.integer else pyo.Reals)
        model.add_component(family.name, variable)
        for each, low, high in zip(variable.values(), family.lower, family.upper, strict=True):
            each.bounds = (float(low), float(high))


def _add_constraints(model: pyo.ConcreteModel, rows: Rows, variables: list[Any]) -> None:
    starts, columns, values = rows.matrix.indptr, rows.matrix.indices, rows.matrix.data

    def constraint(_: object, row: int) -> Any:
        mine = slice(starts[row], starts[row + 1])
        body = _linear(columns[mine], values[mine], variables)
        low, high = (float(v[row]) if np.isfinite(v[row]) else None for v in rows[2:])
        return body == low if low == high else (low, body, high)

    model.add_component(rows.name, pyo.Constraint(range(len(rows.lower)), rule=constraint))


def _linear(columns: np.ndarray, values: Floats, variables: list[Any]) -> LinearExpression:
    """A sum of terms. Pyomo refuses a constraint without a variable, so an empty sum has a 0."""
    terms = list(zip(values.tolist(), columns.tolist(), strict=True)) or [(0.0, 0)]
    return LinearExpression([MonomialTermExpression((a, variables[i])) for a, i in terms])
