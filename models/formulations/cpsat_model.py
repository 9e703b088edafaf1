"""Programs as CP-SAT models, whose coefficients are integers."""

import math
from typing import Any

import numpy as np
from ortools.sat.python.cp_model import CpModel

from wflo.models.checks import Floats, Ints
from wflo.models.formulations.layout_program import (
    describe_objective,
    standing_apart,
)
from wflo.models.formulations.program import Program, Rows
from wflo.models.layout import Layout
from wflo.models.tables.build import Tables
from wflo.models.tables.rules import open_owners

_RESOLUTION = 2**27
_NO_LIMIT = 2**61


class IntegerModel(CpModel):
    """A program with every rounding taken outward, so that no solution or score is lost.

    A continuous column `v` becomes the integer ``floor(v * units_per_kw)``. Such a column may
    appear in rows only with coefficient 1 or -1, and in the objective only with -1 or 0. No column
    is negative.
    """

    def __init__(self, program: Program) -> None:
        super().__init__()
        self._integer = program.integer
        largest = max(program.upper.max(initial=0), np.abs(program.score).max(initial=0))
        self.units_per_kw = _scale(largest)
        self._unit = np.where(program.integer, 1.0, self.units_per_kw)
        lower, upper = np.floor(program.lower * self._unit), np.ceil(program.upper * self._unit)
        for domain in zip(_whole(lower), _whole(upper), strict=True):
            self.proto.variables.add().domain.extend(domain)

    def add_rows(self, rows: Rows) -> None:
        """Add rows, as at-most-one constraints where they are that."""
        starts, columns, values = rows.matrix.indptr, rows.matrix.indices, rows.matrix.data
        packing = rows.name == "spacing"
        for row, (low, high) in enumerate(zip(rows.lower, rows.upper, strict=True)):
            mine = slice(starts[row], starts[row + 1])
            if packing:
                self.proto.constraints.add().at_most_one.literals.extend(columns[mine].tolist())
            else:
                self._add_row(columns[mine], values[mine], low, high)

    def set_score(self, score: Floats) -> None:
        """Maximise an objective that is nowhere below `score`, and is reported in its units."""
        self.clear_objective()
        whole = np.ceil(score * self.units_per_kw / self._unit)
        used, objective = np.flatnonzero(whole), self.proto.objective
        objective.vars.extend(used.tolist())
        objective.coeffs.extend(_whole(-whole[used]))
        objective.scaling_factor = -1 / self.units_per_kw

    def set_start(self, values: Floats | None) -> None:
        """Hint at a value for every column, or at none."""
        self.clear_hints()
        if values is not None:
            self.proto.solution_hint.vars.extend(range(len(values)))
            self.proto.solution_hint.values.extend(_whole(np.floor(values * self._unit)))

    def values(self, solution: Any) -> Floats:
        """A response's solution in the program's units."""
        return np.array(list(solution), dtype=float) / self._unit

    def _add_row(self, columns: Ints, values: Floats, low: float, high: float) -> None:
        continuous = ~self._integer[columns]
        largest = np.abs(values).max(initial=0)
        if not continuous.any() and largest < _RESOLUTION and (values == np.round(values)).all():
            self._add_linear(columns, values, np.ceil(low - 1e-9), np.floor(high + 1e-9))
            return
        scale = self.units_per_kw if continuous.any() else _scale(largest)
        for sign, limit in ((1, low), (-1, -high)):
            if limit > -np.inf:
                # Flooring takes less than 1 from each continuous column; the limit's own floor
                # makes up for one of them.
                floored = max(np.count_nonzero(sign * values[continuous] > 0) - 1, 0)
                whole = np.ceil(sign * values * scale / self._unit[columns])
                self._add_linear(columns, whole, np.floor(limit * scale) - floored, np.inf)

    def _add_linear(self, columns: Ints, whole: Floats, low: float, high: float) -> None:
        linear = self.proto.constraints.add().linear
        linear.vars.extend(columns.tolist())
        linear.coeffs.extend(_whole(whole))
        if low <= high:
            linear.domain.extend(_whole(np.clip([low, high], -_NO_LIMIT, _NO_LIMIT)))


class LayoutModel(IntegerModel):
    """A `CpModel` of a layout problem.

    `x[i]` chooses the new turbine `i` of the layout `candidates`. `owner_used` is by name.
    `loss` has an entry for each of `x` and then for each standing turbine, in units of
    ``1 / units_per_kw`` kW. `doc` says what the objective is.
    """

    def __init__(self, tables: Tables, program: Program, pairwise: bool) -> None:
        super().__init__(program)
        for rows in program.rows:
            self.add_rows(rows)
        self.set_score(program.score)
        named = standing_apart(program, tables)
        for family in named.columns:
            for number, column in enumerate(named.span(family.name).tolist()):
                self.proto.variables[column].name = f"{family.name}_{number}"
        self.doc = describe_objective(tables.problem, pairwise)
        self.x = [self.get_bool_var_from_proto_index(i) for i in named.span("x").tolist()]
        self.loss = [self.get_int_var_from_proto_index(i) for i in named.span("loss_kw").tolist()]
        used = map(self.get_bool_var_from_proto_index, named.span("owner_used").tolist())
        self.owner_used = dict(zip(open_owners(tables.problem), used, strict=True))
        self._candidates = tables.candidates
        self.candidates = tables.candidates.layout(named.span("x"))

    def layout(self, solver: Any) -> Layout:
        """The new turbines of a solver's, or a solution callback's, solution."""
        return self._candidates.layout(np.flatnonzero([solver.value(x) for x in self.x]))


def _scale(largest: float) -> float:
    """A power of two, by which multiplying is exact, that brings `largest` near the resolution."""
    return 2.0 ** math.floor(math.log2(_RESOLUTION / largest)) if largest > 0 else 1.0


def _whole(values: Floats) -> list[int]:
    return values.astype(np.int64).tolist()
