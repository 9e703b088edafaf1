"""Programs as HiGHS models."""

import highspy
import numpy as np

from wflo.models.formulations.program import Program, Rows


def highs_model(program: Program, *, relax: bool = False) -> highspy.Highs:
    """A silent, single-threaded HiGHS with the program's columns and objective, and no rows."""
    highs = highspy.Highs()
    set_options(highs, output_flag=False, threads=1)
    columns = np.arange(program.width, dtype=np.int32)
    _accepted(highs.addVars(program.width, program.lower, program.upper))
    _accepted(highs.changeColsCost(program.width, columns, program.score))
    if not relax:
        kinds = program.integer.astype(np.uint8)
        _accepted(highs.changeColsIntegrality(program.width, columns, kinds))
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    return highs


def add_rows(highs: highspy.Highs, rows: Rows) -> None:
    """Add rows as they are."""
    matrix = rows.matrix
    starts, columns = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
    _accepted(
        highs.addRows(len(starts), rows.lower, rows.upper, matrix.nnz, starts, columns, matrix.data)
    )


def scaled(rows: Rows) -> Rows:
    """Equivalent rows whose greatest coefficients suit HiGHS's absolute tolerances.

    Costs come in any unit. Factors are powers of two, so that nothing is rounded.
    """
    matrix, largest = rows.matrix.copy(), np.zeros(len(rows.lower))
    row = np.repeat(np.arange(len(largest)), np.diff(matrix.indptr))
    np.maximum.at(largest, row, np.abs(matrix.data))
    largest[largest == 0] = 1
    factor = 2.0 ** np.round(np.log2(np.clip(largest, 1, 2**16) / largest))
    matrix.data *= factor[row]
    return Rows(rows.name, matrix, rows.lower * factor, rows.upper * factor)


def set_options(highs: highspy.Highs, **options: bool | int | float | str) -> None:
    """Set options, none of which may be ignored."""
    for name, value in options.items():
        _accepted(highs.setOptionValue(name, value))


def _accepted(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS rejected part of a model")
