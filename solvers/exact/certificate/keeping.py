"""Turning a certificate on for a run, and writing it at the end."""

import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from wflo.models.errors import InputError
from wflo.models.files import write_atomically
from wflo.models.problem import Problem
from wflo.solvers.exact.certificate.steps import SEMIDEFINITE, Arrays
from wflo.solvers.exact.certificate.witness import Witness
from wflo.solvers.runtime.result import result_of
from wflo.solvers.runtime.run import Run

FORMAT = 1
CERTIFICATE_FILE = "certificate.npz"
KEY = "certificate"
"""The witness's key in `Run.kept` and `Run.restored`."""

METHODS = ("auto", "bnb", "bnb-classic")
"""The methods whose bounds all come from our own trees."""

_CLAIMS = ("problem_hash", "status", "bound", "objective", "turbines")
_UNWRITTEN = ("live", "step_score")
_NODES_PER_NODE, _SPARE_NODES = 20, 200_000
"""How far the checker should go in repeating a search."""

_FEW_NODES, _REGION_TURBINES = 20_000, 16
"""A longer search of the poster's is repeated by regions, for so many turbines or fewer."""


def check_certifiable(problem: Problem, method: str) -> None:
    """Refuse a solve whose bound could not be checked."""
    if method not in METHODS:
        raise InputError(f"{method} writes no certificate; use one of {', '.join(METHODS)}")
    if problem.require_site().anywhere:
        raise InputError(
            f"{problem.name}: a bound on the land (site.positions: anywhere) has no certificate; "
            "one on the points of a grid has"
        )


def certify(run: Run) -> None:
    """Have the run record its bounds, in addition to any that it has restored."""
    try:
        witness = Witness(run, run.restored.get(KEY))
    except (KeyError, IndexError, TypeError, ValueError):
        raise InputError("the certificate within the checkpoint is damaged") from None
    run.witness, run.kept[KEY] = witness, witness.arrays
    if run.tree:
        witness.follow(run.tree.branching, restored=True)


def write_certificate(run: Run, folder: str | Path) -> None:
    """Write the certificate of a run that has ended."""
    if not len(run.ceiling):
        raise InputError("the run ended before it had a bound")
    content = io.BytesIO()
    arrays: dict[str, Any] = certificate_arrays(run, run.witness)
    np.savez(content, **arrays)
    write_atomically(Path(folder) / CERTIFICATE_FILE, content.getvalue())


def certificate_arrays(run: Run, witness: Witness) -> Arrays:
    """The content of the file."""
    from wflo.solvers.exact.bounds.polynomial import minorants, nearly_concave

    tables, result = run.tables, result_of(run, "", bounded=True).to_dict()
    needed, goal = np.full(len(run.ceiling), -np.inf), run.problem.goal
    if result["bound"] is not None:
        needed[:] = [goal.score(result["bound"], tables.own_count(n)) for n in range(len(needed))]
    classes, recorded = tables.classes, witness.arrays(needed)
    header = {name: result[name] for name in _CLAIMS} | {"format": FORMAT}
    arrays = {
        "header": np.array(json.dumps(header)),
        "point": tables.candidates.point,
        "clique": tables.clique_of,
        "class_of": classes.class_of,
        "scale": classes.scale,
        "thrust_low": classes.ct,
        "thrust_high": classes.ct if classes.ct_high is None else classes.ct_high,
        "deficit_steps": np.array(tables.wakes.response.loss.shape[2] - 1),
        "search_nodes": np.array(_NODES_PER_NODE * run.nodes + _SPARE_NODES),
    }
    arrays |= {name: array for name, array in recorded.items() if name not in _UNWRITTEN}
    if recorded["step_search"].any() and run.nodes > _FEW_NODES and nearly_concave(tables.wakes):
        arrays["region_count"] = np.array(max(witness.region_count, _REGION_TURBINES))
    if arrays["region_count"] or (recorded["reasons"][:, 0] == SEMIDEFINITE).any():
        arrays["minorant"] = minorants(tables)[0]
    if arrays["region_count"]:
        from wflo.solvers.exact.certificate.multipliers import search_toll_arrays

        arrays |= search_toll_arrays(tables)
    return arrays
