"""Turning a certificate on for a run, and writing it at the end."""

import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from wflo.models.errors import InputError
from wflo.models.files import write_atomically
from wflo.models.problem import Problem
from wflo.models.serial import problem_hash
from wflo.solvers.exact.certificate.steps import Arrays
from wflo.solvers.exact.certificate.witness import Witness
from wflo.solvers.runtime.result import finite
from wflo.solvers.runtime.run import Run

FORMAT = 1
CERTIFICATE_FILE = "certificate.npz"
KEY = "certificate"
"""The witness's key in `Run.kept` and `Run.restored`."""

METHODS = ("auto", "bnb", "bnb-classic")
"""The methods whose bounds all come from our own trees."""


def check_certifiable(problem: Problem, method: str) -> None:
    """Refuse a solve whose bound could not be checked."""
    if method not in METHODS:
        raise InputError(f"{method} writes no certificate; use one of {', '.join(METHODS)}")
    if getattr(problem.require_site(), "anywhere", False):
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
    """Write the certificate of a run that has ended, if it got as far as a bound."""
    if run.witness and len(run.ceiling):
        content = io.BytesIO()
        arrays: dict[str, Any] = certificate_arrays(run, run.witness)
        np.savez(content, **arrays)
        write_atomically(Path(folder) / CERTIFICATE_FILE, content.getvalue())


def certificate_arrays(run: Run, witness: Witness) -> Arrays:
    """The content of the file."""
    tables, state = run.tables, run.progress()
    header = {
        "format": FORMAT,
        "problem_hash": problem_hash(run.problem),
        "bound": finite(state.bound),
        "objective": finite(state.objective),
        "infeasible": run.infeasible,
        "nodes": run.nodes,
        "search": witness.searched_all,
        "steps": tables.wakes.response.loss.shape[2] - 1,
    }
    arrays = {
        "header": np.array(json.dumps(header)),
        "point": tables.candidates.point,
        "kind": tables.candidates.kind,
        "clique": tables.clique_of,
        "class_of": tables.classes.class_of,
        "class_thrust": tables.classes.ct,
    }
    if run.chosen is not None:
        arrays["chosen"] = run.chosen
    if witness.searched_all:
        from wflo.solvers.exact.bounds.polynomial import loss_polynomials, nearly_concave

        if nearly_concave(tables.wakes):
            arrays["minorant"] = loss_polynomials(tables.wakes)
    recorded = witness.arrays()
    for name in ("live", "scores", "searched_all"):
        del recorded[name]
    return arrays | recorded
