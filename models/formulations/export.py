"""Programs as LP and MPS files."""

import json
import tempfile
import textwrap
from collections.abc import Iterator
from pathlib import Path

import highspy

from wflo.models.errors import InputError
from wflo.models.files import write_atomically
from wflo.models.formulations.highs_model import add_rows, highs_model
from wflo.models.formulations.layout_program import describe_objective, standing_apart
from wflo.models.formulations.program import Program
from wflo.models.tables.build import Tables
from wflo.models.tables.rules import open_owners

FORMAT = 1
COMMENT_MARKS = {".lp": "\\", ".mps": "*"}

_WIDTH = 100
_LONGEST_NAME = 60
_LEGEND = (
    "x_I is 1 if candidate I is built. standing_I is a turbine that stands already. "
    "owner_used_K is 1 if owner K has a turbine. loss_kw_I is the loss of x_I, and then of each "
    "standing turbine. Names below are JSON strings; positions are in metres."
)


def check_exportable(tables: Tables) -> None:
    """Refuse a problem whose objective no linear one can stand for."""
    rules, goal = tables.rules, tables.problem.goal
    if not goal.linear and rules.count_min < rules.count_max:
        raise InputError(
            f"{goal.name} is linear only for a fixed count; give one with --count, "
            "or choose another objective"
        )


def comment_mark(path: Path) -> str:
    """What starts a comment in the format that a file's name asks for."""
    if path.suffix.lower() not in COMMENT_MARKS:
        raise InputError(f"{path}: the name must end in .lp or .mps")
    return COMMENT_MARKS[path.suffix.lower()]


def write_program(path: Path, tables: Tables, program: Program, pairwise: bool) -> None:
    """Write a program under comments that say what it means.

    Variables and rows are named by number. The user's names appear in comments only, escaped to
    one line of ASCII, so that no name can change what a solver reads.
    """
    mark = comment_mark(path)
    header = "".join(f"{mark} {line}\n" for line in _comments(tables, pairwise))
    write_atomically(path, header + _body(standing_apart(program, tables), path.suffix.lower()))


def _body(program: Program, suffix: str) -> str:
    highs = highs_model(program)
    for rows in program.rows:
        add_rows(highs, rows)
    for column, name in enumerate(_numbered((c.name, len(c.lower)) for c in program.columns)):
        highs.passColName(column, name)
    for row, name in enumerate(_numbered((r.name, len(r.lower)) for r in program.rows)):
        highs.passRowName(row, name)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / f"model{suffix}"
        failed = highs.writeModel(str(file)) == highspy.HighsStatus.kError
        text = "" if failed else file.read_text()
    # HiGHS does not notice a full disk.
    if not text.rstrip().lower().endswith(("end", "endata")):
        raise InputError(f"{tempfile.gettempdir()}: the model could not be written there")
    return text


def _numbered(families: Iterator[tuple[str, int]]) -> list[str]:
    return [f"{name}_{number}" for name, size in families for number in range(size)]


def _comments(tables: Tables, pairwise: bool) -> Iterator[str]:
    problem, at = tables.problem, tables.candidates
    yield f"wflo model, format {FORMAT}, of the case {_quoted(problem.name)}"
    yield from textwrap.wrap(describe_objective(problem, pairwise), _WIDTH)
    yield from textwrap.wrap(_LEGEND, _WIDTH)
    new = len(at) - at.fixed
    for i in range(len(at)):
        name = f"x_{i}" if i < new else f"standing_{i - new}"
        point = f" id {_quoted(at.point_ids[at.point[i]])}" if at.point_ids and i < new else ""
        kind = _quoted(at.kinds[at.kind[i]].name)
        yield f"{name} at {at.x_m[i]:.12g} {at.y_m[i]:.12g} type {kind}{point}"
    for number, owner in enumerate(open_owners(problem)):
        yield f"owner_used_{number} is {_quoted(owner)}"


def _quoted(name: str) -> str:
    """A JSON string, cut short where it would pass the line length that solvers read."""
    kept = name[:_LONGEST_NAME]
    while len(json.dumps(kept)) > _LONGEST_NAME + 2:
        kept = kept[:-1]
    # Some readers take a star beside a slash or a backslash for the edge of a block comment.
    return json.dumps(kept if kept == name else f"{kept}...").replace("*", "\\u002a")
