"""A table from any source, read column by column."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import numpy as np

from wflo.instances.notes import Caution, labelled
from wflo.instances.readers.headers import ROLES, Header, parse_header
from wflo.instances.readers.numerals import COMPASS, decimal_mark, is_ambiguous, is_gap, to_number
from wflo.instances.readers.text import listed, quoted
from wflo.models.checks import Floats
from wflo.models.errors import InputError, unknown
from wflo.models.files import FORMULA_STARTS

Row = tuple[int, list[str]]
SUMMARIES = {"total", "totals", "grand total", "sum", "summe", "mean", "average", "all"}
_HEAD_ROWS = 200


def needs_apostrophe(name: str) -> bool:
    """Whether a row that starts with this name would be taken for a remark or a sum."""
    remark = name.startswith("#") and not re.fullmatch(r"# ?\d\S*", name)
    return remark or name.strip(" :").casefold() in SUMMARIES


def _is_guarded(name: str) -> bool:
    return name.startswith(FORMULA_STARTS) or needs_apostrophe(name)


@dataclass
class Table:
    """Named columns of text.

    `rows` yields each row's number and as many cells as the header has; it is called once per
    column, so that a wide file is never held as cells. `names` are the headers that the user gave
    for roles. A table that is not `from_file` is part of a case file. `crs` is the system of
    its x and y, if the file names one. wflo wrote the header of a table that `is_own`.
    `stated` are the x_m and y_m that map features carry as properties, in the system `plane`.
    The directions of a table that `has_sectors` stand for sectors. `breaks`
    counts the empty rows before a row, once that was read. `plain` gives all cells at once
    if they are plain numbers with that decimal mark.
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
    is_own: bool = False
    plane: str | None = None
    stated: Floats | None = None
    has_sectors: bool = False
    breaks: dict[int, int] = field(default_factory=dict)
    plain: Callable[[str | None], Floats | None] | None = None

    def error(self, cause: object) -> InputError:
        """The error for something wrong with the whole table."""
        return InputError(f"{self.place}: {cause}")

    def note(self, text: str) -> None:
        """Record an assumption about this table."""
        self.notes.append(labelled(self.label, text))

    def fitting(self, role: str) -> list[int]:
        """The columns that could have a role: the one named for it, else those with its names."""
        folded = [name.casefold() for name in self.header]
        wanted = self.names.get(role, role).casefold()
        exact = [index for index, name in enumerate(folded) if name == wanted]
        if role in self.names and not exact:
            raise self.error(unknown("column", self.names[role], self.header))
        claimed = {name.casefold() for name in self.names.values()}
        found = exact or [
            index
            for index, name in enumerate(self.header)
            if parse_header(name).fits(role) and folded[index] not in claimed
        ]
        # Of several, those in a unit of something else drop out: a force is no coefficient.
        parsed = {index: parse_header(self.header[index]) for index in found}
        return [i for i in found if not parsed[i].unit or parsed[i].factor(role)] or found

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

    def heading(self, role: str) -> Header:
        """What the header of a role's column says."""
        return parse_header(self.header[self.index(role)])

    def head(self) -> list[Row]:
        """The first rows."""
        return list(islice(self.rows(), _HEAD_ROWS))

    def cells(self, index: int) -> list[str]:
        """A column as it is written."""
        return [row[index].strip() for _, row in self.rows()]

    def texts(self, role: str) -> list[str]:
        """A column of names, less the apostrophe that keeps a spreadsheet from running one."""
        return [
            cell[1:] if cell.startswith("'") and _is_guarded(cell[1:]) else cell
            for cell in self.cells(self.index(role))
        ]

    def numbers(self, role: str, gap: float | None = None) -> Floats:
        """A column of finite numbers in our unit. Empty cells are refused, or become `gap`.

        If `gap` is NaN, so do marks such as n/a.
        """
        factor = self._factor(role)
        if self._matrix is not None:
            return self._matrix[:, self.index(role)] * factor
        cells = self.cells(self.index(role))
        distinct = dict.fromkeys(cells)
        decimal = decimal_mark(distinct) or self._decimal
        known = {cell: self._number(role, cell, decimal, gap) for cell in distinct}
        values = np.array([known[cell] for cell in cells], dtype=np.float64)
        if any(cell.endswith("%") for cell in distinct):
            if ROLES[role].quantity != "share":
                raise self.error(f"{role} cannot be in per cent")
            return values
        return values * factor

    def report(self, *telling: str) -> None:
        """Note which columns were taken under other names, and which were left.

        A column that is left although it has one of the `telling` roles gets a warning.
        """
        if not self.from_file or self.is_own:
            return
        names = {role: self.header[index] for role, index in self.taken.items()}
        renamed = [f"{quoted(name)} as {role}" for role, name in names.items() if name != role]
        left = [name for name in self.header if name and name not in names.values()]
        serious = [name for name in left if any(map(parse_header(name).fits, telling))]
        if renamed:
            self.note(f"read {', '.join(renamed)}")
        if others := [name for name in left if name not in serious]:
            self.note(f"columns not used: {listed(others)}")
        if serious:
            self.note(Caution(f"columns not used, although they may matter: {listed(serious)}"))

    def _factor(self, role: str) -> float:
        heading, name = self.heading(role), quoted(self.header[self.index(role)])
        factor, quantity = heading.factor(role), ROLES[role].quantity
        if factor is None:
            raise self.error(
                f"column {name} is not in a unit of {role}; convert it, and name a known unit of "
                f"{quantity} in the header"
            )
        if quantity and heading.unclear:
            unit = f"in {heading.unit}" if heading.unit else f"as {role}"
            self.note(Caution(f"{name} is read {unit}; {heading.unclear!r} is not understood"))
        elif heading.scales_money:
            self.note(Caution(f"{name} is taken as written, so give all money in that unit"))
        return factor

    @cached_property
    def _decimal(self) -> str | None:
        return decimal_mark(cell for _, row in self.head() for cell in row)

    @cached_property
    def _matrix(self) -> Floats | None:
        return self.plain(self._decimal) if self.plain else None

    def _number(self, role: str, cell: str, decimal: str | None, gap: float | None) -> float:
        if gap is not None and (not cell or (math.isnan(gap) and is_gap(cell))):
            return gap
        if role == "direction_deg" and cell.upper() in COMPASS:
            return COMPASS[cell.upper()]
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
