"""The two files of a checkpoint: ``problem.json``, and ``checkpoint.npz`` with a run's state."""

import hashlib
import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints, number, whole
from wflo.models.errors import InputError, located
from wflo.models.files import write_atomically
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.serial import problem_from_data, problem_to_data
from wflo.models.tables.candidates import Candidates
from wflo.solvers.exact.tree.nodes import OUT, Nodes, counts
from wflo.solvers.methods import method_named
from wflo.solvers.runtime.checkpoint.folder import PROBLEM_FILE, STATE_FILE
from wflo.solvers.runtime.options import Options

FORMAT = 2
"""Format 1 lacks `Saved.kept`, `land_bound` and `solver_calls`, and is otherwise the same."""

_OPTIONS = ("time_limit", "gap", "threads", "seed", "max_evaluations")
"""The scheduler is left out, so that opening a checkpoint never connects anywhere."""


class Grid(NamedTuple):
    """What is proven about the candidates, whose order `digest` identifies.

    Each layout of a count that has `nodes` is in one of them, or scores at most its `cutoff`.
    """

    digest: str
    ceiling: Floats
    cutoff: Floats
    branching: str | None = None
    nodes: Nodes | None = None


class Saved(NamedTuple):
    """A run's state. The best layout is `chosen` candidates, or a `layout` off the grid.

    Tallies and `history` (seconds, objective, bound; NaN for none) cover all `legs` of the run.
    `land_bound` limits the objective anywhere on the land. `kept` holds the arrays that methods
    store, by the method's key and then by name; whoever takes them back must check them.
    """

    problem_hash: str
    method: str
    options: Options
    polish: bool
    legs: int
    seconds: float
    nodes: int
    evaluations: int
    history: Floats
    grid: Grid | None
    chosen: Ints | None
    layout: Layout | None
    kept: Mapping[str, dict[str, np.ndarray]] = MappingProxyType({})
    land_bound: float | None = None
    solver_calls: Mapping[str, int] = MappingProxyType({})


def candidates_digest(candidates: Candidates) -> str:
    """A digest of which point and type each candidate's index stands for."""
    order = np.stack([candidates.point, candidates.kind]).astype("<i8")
    return hashlib.sha256(order.tobytes()).hexdigest()


def problem_text(problem: Problem) -> str:
    """The content of ``problem.json``."""
    return json.dumps({"format": FORMAT, "problem": problem_to_data(problem)}) + "\n"


def load_problem(folder: str | Path) -> Problem:
    """The problem that a run stored in its folder."""
    path = Path(folder) / PROBLEM_FILE
    with located(path):
        try:
            data = json.loads(_content(path))
        except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
            raise InputError(f"is damaged ({error})") from None
        _check_format(data)
        try:
            return problem_from_data(data.get("problem"))
        except (ValueError, IndexError) as error:
            raise InputError(str(error)) from None


def write_state(folder: Path, saved: Saved) -> None:
    """Replace ``checkpoint.npz``, or leave it as it was and raise `InputError`."""
    plain = ("problem_hash", "method", "polish", "legs", "seconds", "nodes", "evaluations")
    header = {"format": FORMAT} | {name: getattr(saved, name) for name in plain}
    header["options"] = {name: getattr(saved.options, name) for name in _OPTIONS}
    header |= {"land_bound": saved.land_bound, "solver_calls": dict(saved.solver_calls)}
    header["kept"] = {key: list(named) for key, named in saved.kept.items()}
    arrays: dict[str, Any] = {"history": saved.history}
    for key, named in saved.kept.items():
        arrays |= {f"kept/{key}/{name}": array for name, array in named.items()}
    if saved.chosen is not None:
        arrays["chosen"] = saved.chosen
    if saved.layout is not None:
        header["layout"] = vars(saved.layout)
    if grid := saved.grid:
        header |= {"candidates": grid.digest, "branching": grid.branching}
        arrays |= {"ceiling": grid.ceiling, "cutoff": grid.cutoff}
        if grid.nodes is not None:
            arrays |= {f"node_{name}": column for name, column in grid.nodes._asdict().items()}
    text = json.dumps(header, default=np.ndarray.tolist)
    content = io.BytesIO()
    # NumPy's own writer has no setting for the level, and its default is slow on a large tree.
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in {"header": np.array(text), **arrays}.items():
            # Multipliers hardly shrink, and are stored as they are.
            entry = zipfile.ZipInfo(f"{name}.npy") if name.startswith("kept/") else f"{name}.npy"
            with archive.open(entry, "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    write_atomically(folder / STATE_FILE, content.getvalue())


def read_state(folder: str | Path) -> Saved:
    """Read ``checkpoint.npz``, and check all that can be checked without the problem."""
    path = Path(folder) / STATE_FILE
    with located(path):
        content = _content(path)
        try:
            arrays = _arrays(content)
            header = json.loads(arrays["header"].item())
        except Exception as error:  # ZIP, zlib and NumPy each raise several of their own.
            raise InputError(f"is damaged, or is no checkpoint ({error})") from None
        _check_format(header)
        try:
            return _saved(header, arrays)
        except KeyError as error:
            raise InputError(f"is damaged ({error} is missing)") from None
        except (TypeError, ValueError, AttributeError) as error:
            raise InputError(f"is damaged ({error})") from None


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None


def _arrays(content: bytes) -> dict[str, np.ndarray]:
    """Each member is read whole before it is parsed, which verifies its checksum."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {
            name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
            for name in archive.namelist()
        }


def _check_format(data: Any) -> None:
    found = data.get("format") if isinstance(data, dict) else None
    if type(found) is not int or found < 1:
        raise InputError("is damaged, or was not written by wflo (it states no format)")
    if found > FORMAT:
        raise InputError(f"has format {found}, but this release reads up to {FORMAT}; upgrade wflo")


def _saved(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Saved:
    method_named(header["method"])
    grid = _grid(header, arrays) if "candidates" in header else None
    if header["format"] == 1:
        header = header | {"kept": {}, "land_bound": None, "solver_calls": {}}
    land_bound = header["land_bound"]
    if land_bound is not None and np.isnan(land_bound := float(land_bound)):
        raise ValueError("its bound on the land is not a number")
    return Saved(
        problem_hash=str(header["problem_hash"]),
        method=header["method"],
        options=Options(**{name: header["options"][name] for name in _OPTIONS}),
        polish=bool(header["polish"]),
        legs=whole("legs", header["legs"], 1),
        seconds=number("seconds", header["seconds"], 0),
        nodes=whole("nodes", header["nodes"]),
        evaluations=whole("evaluations", header["evaluations"]),
        history=_array(arrays, "history", np.float64, 2).reshape(-1, 3),
        grid=grid,
        chosen=_array(arrays, "chosen", np.int64, 1) if grid and "chosen" in arrays else None,
        layout=Layout(**header["layout"]) if "layout" in header else None,
        kept={
            key: {name: arrays[f"kept/{key}/{name}"] for name in names}
            for key, names in header["kept"].items()
        },
        land_bound=land_bound,
        solver_calls={name: whole(name, calls) for name, calls in header["solver_calls"].items()},
    )


def _grid(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Grid:
    ceiling, cutoff = (_array(arrays, name, np.float64, 1) for name in ("ceiling", "cutoff"))
    if len(ceiling) != len(cutoff) or np.isnan([ceiling, cutoff]).any():
        raise ValueError("its ceilings and cutoffs do not pair up")
    if header["branching"] is None:
        return Grid(str(header["candidates"]), ceiling, cutoff)
    bound, group, size = nodes = Nodes(
        _array(arrays, "node_bound", np.float64, 1),
        _array(arrays, "node_group", np.int8, 2),
        _array(arrays, "node_size", np.int16, 2),
    )
    # Kernels index by these values without checking them.
    if (
        not len(bound) == len(group) == len(size)
        or np.isnan(bound).any()
        or not OUT <= group.min(initial=0) <= group.max(initial=0) < size.shape[1]
        or size.min(initial=0) < 0
        or counts(nodes).max(initial=0) >= len(ceiling)
    ):
        raise ValueError("its open nodes are out of range")
    return Grid(str(header["candidates"]), ceiling, cutoff, str(header["branching"]), nodes)


def _array(arrays: dict[str, np.ndarray], name: str, kind: type, dimensions: int) -> np.ndarray:
    if arrays[name].ndim != dimensions:
        raise ValueError(f"{name} has the wrong shape")
    return arrays[name].astype(kind, order="C", casting="equiv")
