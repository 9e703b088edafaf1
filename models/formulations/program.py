"""A linear program in named families of columns and rows, tied to no library."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, vstack

from wflo.models.checks import Bools, Floats, Ints


class Columns(NamedTuple):
    """A family of variables. `score` holds their coefficients in the objective, a maximum."""

    name: str
    lower: Floats
    upper: Floats
    integer: bool
    score: Floats


class Rows(NamedTuple):
    """``lower <= matrix @ values <= upper``. The matrix may leave out the last columns."""

    name: str
    matrix: csr_array
    lower: Floats
    upper: Floats

    def take(self, which: slice | np.ndarray) -> "Rows":
        """Some of the rows."""
        return Rows(self.name, self.matrix[which], self.lower[which], self.upper[which])

    def excess(self, values: Floats) -> Floats:
        """How far the values lie outside each row's range; not positive where they keep it."""
        total = self.matrix @ values[: self.matrix.shape[1]]
        return np.maximum(self.lower - total, total - self.upper)


@dataclass(frozen=True, eq=False)
class Program:
    """Columns are numbered through their families in order, so added ones disturb no row."""

    columns: tuple[Columns, ...]
    rows: tuple[Rows, ...]

    def extended(self, columns: Iterable[Columns] = (), rows: Iterable[Rows] = ()) -> "Program":
        """This program with more columns and rows. Empty families of rows are left out."""
        return Program((*self.columns, *columns), (*self.rows, *(r for r in rows if len(r.lower))))

    def within(self, lower: Floats, upper: Floats) -> "Program":
        """This program with other ranges for its columns."""
        spans = (self.span(family.name) for family in self.columns)
        columns = (
            family._replace(lower=lower[span], upper=upper[span])
            for family, span in zip(self.columns, spans, strict=True)
        )
        return Program(tuple(columns), self.rows)

    def span(self, name: str) -> Ints:
        """The numbers of a family's columns."""
        names = [family.name for family in self.columns]
        ends = np.cumsum([0, *(len(family.lower) for family in self.columns)])
        return np.arange(ends[names.index(name)], ends[names.index(name) + 1])

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.lower)

    @cached_property
    def lower(self) -> Floats:
        """Each column's least value."""
        return np.concatenate([family.lower for family in self.columns])

    @cached_property
    def upper(self) -> Floats:
        """Each column's greatest value."""
        return np.concatenate([family.upper for family in self.columns])

    @cached_property
    def integer(self) -> Bools:
        """Whether each column takes whole values only."""
        return np.concatenate([np.full(len(c.lower), c.integer) for c in self.columns])

    @cached_property
    def score(self) -> Floats:
        """The objective's coefficients."""
        return np.concatenate([family.score for family in self.columns])


def binaries(name: str, size: int) -> Columns:
    """Free binary columns that the objective ignores."""
    return Columns(name, np.zeros(size), np.ones(size), True, np.zeros(size))


def rows_of(name: str, matrix: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Rows:
    """Rows from a dense or sparse matrix. One number may stand for every row's limit."""
    sparse = csr_array(matrix, dtype=float)
    sparse.eliminate_zeros()
    low, high = (np.broadcast_to(v, sparse.shape[0]).astype(float) for v in (lower, upper))
    return Rows(name, sparse, low, high)


def widened(matrix: csr_array, width: int) -> csr_array:
    """The matrix with empty columns added at the end."""
    return csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], width))


def stacked(name: str, parts: Sequence[Rows], width: int = 0) -> Rows:
    """Several families as one, at least `width` columns wide."""
    width = max([width, *(part.matrix.shape[1] for part in parts)])
    parts = [rows_of(name, np.zeros((0, width)), 0, 0), *parts]
    return Rows(
        name,
        vstack([widened(part.matrix, width) for part in parts], format="csr"),
        np.concatenate([part.lower for part in parts]),
        np.concatenate([part.upper for part in parts]),
    )
