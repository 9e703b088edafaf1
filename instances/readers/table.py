"""A table from any source, read column by column."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import numpy as np

from wflo.instances.readers.headers import ROLES, parse_header
from wflo.instances.readers.numerals import decimal_mark, is_ambiguous, is_gap, to_number
from wflo.instances.readers.text import listed, quoted
from wflo.models.checks import Floats
from wflo.models.errors import InputError, unknown
from wflo.models.files import FORMULA_STARTS

Row = tuple[int, list[str]]
_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_COMPASS = {name: 22.5 * index for index, name in enumerate(_POINTS.split())}


@dataclass
class Table:
    """Named columns of text.

    `rows` yields each row's number and as many cells as the header has; it is called once per
    column, so that a wide file is never held as cells. `names` are the headers that the user gave
    for roles. A table that is not `from_file` is part of a case file. `crs` is the system of
    its x and y, if the file names one.
    """

    place: str
    label: str
    header: list[str]
    rows: Callable[[], Iterator[Row]]
    notes: list[str]
    row_word: str = "line"
    separator: str = ""
    from_file: bool = True
    crs: str | None = None
    names: dict[str, str] = field(default_factory=dict)
    taken: dict[str, int] = field(default_factory=dict)

    def error(self, cause: object) -> InputError:
        """The error for something wrong with the whole table."""
        return InputError(f"{self.place}: {cause}")

    def note(self, text: str) -> None:
        """Record an assumption about this table."""
        self.notes.append(f"{self.label}: {text}")

    def fitting(self, role: str) -> list[int]:
        """The columns that could have a role: the one named for it, else those with its names."""
        folded = [name.casefold() for name in self.header]
        wanted = self.names.get(role, role).casefold()
        exact = [index for index, name in enumerate(folded) if name == wanted]
        if role in self.names and not exact:
            raise self.error(unknown("column", self.names[role], self.header))
        claimed = {name.casefold() for name in self.names.values()}
        return exact or [
            index
            for index, name in enumerate(self.header)
            if parse_header(name).fits(role) and folded[index] not in claimed
        ]

    def has(self, *roles: str) -> bool:
        """Whether each of the roles has a column."""
        return all(self.fitting(role) for role in roles)

    def index(self, role: str) -> int:
        """The one column with a role."""
        found = self.fitting(role)
        if len(found) == 1 or (found and role == "id"):
            return self.taken.setdefault(role, found[0])
        if not self.from_file:
            raise self.error(f"{role} is {'given twice' if found else 'missing'}")
        fix = f"rename it, or name it in the case file with columns: {{{role}: NAME}}"
        if found:
            names = listed([self.header[index] for index in found])
            raise self.error(f"{role} could be any of the columns {names}; choose one and {fix}")
        raise self.error(f"no column among {listed(self.header)} is known as {role}; {fix}")

    def unit(self, role: str) -> str | None:
        """The unit that a column's header names."""
        return parse_header(self.header[self.index(role)]).unit

    def texts(self, role: str) -> list[str]:
        """A column of names, less the apostrophe that keeps a spreadsheet from running one."""
        return [
            cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS) else cell
            for cell in self._cells(role)
        ]

    def numbers(self, role: str, gap: float | None = None) -> Floats:
        """A column of finite numbers in our unit. Empty cells are refused, or become `gap`.

        If `gap` is NaN, so do marks such as n/a.
        """
        cells, unit, units = self._cells(role), self.unit(role), ROLES[role].units
        if units and unit and unit not in units:
            raise self.error(
                f"column {quoted(self.header[self.index(role)])} is not in a unit of {role}"
            )
        distinct = dict.fromkeys(cells)
        decimal = decimal_mark(distinct) or self._decimal
        known = {cell: self._number(role, cell, decimal, gap) for cell in distinct}
        values = np.array([known[cell] for cell in cells], dtype=np.float64)
        if units and unit and not any(cell.endswith("%") for cell in distinct):
            return values * units[unit]
        return values

    def report(self) -> None:
        """Note which columns were taken under other names, and which were left."""
        if not self.from_file:
            return
        names = {role: self.header[index] for role, index in self.taken.items()}
        renamed = [f"{quoted(name)} as {role}" for role, name in names.items() if name != role]
        left = [name for name in self.header if name and name not in names.values()]
        if renamed:
            self.note(f"read {', '.join(renamed)}")
        if left:
            self.note(f"columns not used: {listed(left)}")

    @cached_property
    def _decimal(self) -> str | None:
        cells = (cell for _, row in islice(self.rows(), 200) for cell in row)
        return decimal_mark(cells)

    def _cells(self, role: str) -> list[str]:
        index = self.index(role)
        return [row[index].strip() for _, row in self.rows()]

    def _number(self, role: str, cell: str, decimal: str | None, gap: float | None) -> float:
        if gap is not None and (not cell or (math.isnan(gap) and is_gap(cell))):
            return gap
        if role == "direction_deg" and cell.upper() in _COMPASS:
            return _COMPASS[cell.upper()]
        # Where no cell proves the mark, a semicolon file has decimal commas and any other points.
        usual, other = (",", ".") if self.separator == ";" else (".", ",")
        if decimal is None and other not in cell:
            decimal = usual
        value = to_number(cell, decimal)
        if value is not None and abs(value) <= 1e15:
            return value
        cause = f"{quoted(cell)} is not a finite number" if cell else "the value is missing"
        if is_ambiguous(cell):
            cause = (
                f"{quoted(cell)} is ambiguous: the mark may be decimal or may group thousands; "
                "save the file without grouping, or with another number of decimals"
            )
        index = self.index(role)
        line = next(line for line, row in self.rows() if row[index].strip() == cell)
        raise InputError(f"{self.place}, {self.row_word} {line}, {self.header[index]}: {cause}")
