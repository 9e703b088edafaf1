"""Verifying the claims in a run's folder."""

import json
import math
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wflo.models.errors import InputError, located
from wflo.models.evaluation import evaluate
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.serial import problem_from_data, problem_hash
from wflo.verify.archive import MAX_BYTES, Archive, Refuted
from wflo.verify.choices import Choices
from wflo.verify.losses import OwnLosses
from wflo.verify.trees import Trees

TOLERANCE = 1e-7
"""The bound that is proven is weaker than the claim by this share."""

_OPTIMAL_GAP, _SAME_VALUE = 1e-6, 1e-9


class Verdict(NamedTuple):
    """No layout of the candidates is better than `verified_bound`, whether `verified` or not.

    It is None if nothing was proven, or if `infeasible` was. `reason` says why a claim failed.
    """

    verified: bool
    verified_bound: float | None
    claimed_bound: float | None
    objective: float | None
    infeasible: bool = False
    reason: str | None = None
    seconds: float = 0.0


def verify_folder(folder: str | Path, progress: Callable[[str], None] | None = None) -> Verdict:
    """Check ``certificate.npz`` against ``problem.json``, and ``result.json`` if it is there.

    `progress` gets a line of text at each step. Files that cannot be read raise `InputError`.
    """
    folder, started = Path(folder), time.monotonic()
    with located(path := folder / "certificate.npz"):
        if not path.is_file():
            raise InputError("there is no such file; solve with --out and --certificate")
        archive = Archive(path)
    with closing(archive):
        with located(folder / "problem.json"):
            try:
                problem = problem_from_data(_json(folder / "problem.json").get("problem"))
            except (ValueError, IndexError) as error:
                raise InputError(str(error)) from None
        with located(path):
            claims = [_claim(problem, archive.header)]
        if (folder / "result.json").exists():
            with located(folder / "result.json"):
                claims.append(_claim(problem, _json(folder / "result.json")))
        with located(path):
            try:
                verdict = _verify(problem, archive, claims, progress or (lambda _: None))
            except MemoryError:
                raise InputError("is too large for the memory of this machine") from None
    return verdict._replace(seconds=time.monotonic() - started)


class _Claim(NamedTuple):
    """`worth` is the bound times the objective's sign: infinite without one, or if infeasible."""

    worth: float
    layout: Layout | None
    data: dict[str, Any]


def _claim(problem: Problem, data: dict[str, Any]) -> _Claim:
    if data.get("problem_hash") != problem_hash(problem):
        raise InputError("belongs to another problem than problem.json")
    for name in ("bound", "objective", "gap"):
        value = data.get(name)
        if value is not None and not (type(value) in (int, float) and abs(value) < 1e300):
            raise InputError(f"{name} must be a finite number, got {value!r}")
    try:
        new = [row for row in data["turbines"] if not row.get("built")]
        columns: Any = [[row[name] for row in new] for name in ("x_m", "y_m", "type")]
        found = data["status"] in ("optimal", "feasible")
    except (KeyError, TypeError, AttributeError):
        raise InputError("needs a status, and turbines with x_m, y_m and type") from None
    worth = math.inf if data.get("bound") is None else problem.goal.sign * data["bound"]
    worth = -math.inf if data["status"] == "infeasible" else worth
    return _Claim(worth, Layout(*columns) if found else None, data)


def _verify(
    problem: Problem, archive: Archive, claims: list[_Claim], progress: Callable[[str], None]
) -> Verdict:
    """Prove the strongest claim, count by count, or the nearest bound that the reasons allow."""
    goal, claimed = problem.goal, min(claim.worth for claim in claims)
    aim = claimed + TOLERANCE * abs(claimed) if math.isfinite(claimed) else claimed
    proven, objective, place, nodes = math.inf, None, "", 0

    def tick() -> None:
        nonlocal nodes
        nodes += 1
        progress(f"{place}, {nodes:,} steps")

    try:
        if claimed == math.inf or problem.require_site().anywhere:
            raise Refuted("no bound on candidates is claimed")
        progress("working out the wakes")
        choices = Choices(problem, archive)
        for claim in claims:
            objective = _check_layout(problem, claim)
        if beaten := objective is not None and goal.sign * objective > aim:
            aim = goal.sign * objective + TOLERANCE * abs(objective)
        trees, short = Trees(OwnLosses(choices, archive, tick), archive), {}
        for number, count in enumerate(choices.counts):
            place = f"count {number + 1} of {len(choices.counts)}"
            own = count - len(problem.neighbours)
            threshold = goal.score(goal.sign * aim, own) if aim > -math.inf else aim
            if not (bound := trees.bound(count, threshold)) <= threshold:
                short[own] = goal.sign * goal.value(bound, own)
        proven = max([aim, *short.values()])
        if beaten or trees.searcher.beaten:
            raise Refuted("a layout that keeps the rules scores more than the claim allows")
        if short:
            weakest = max(short, key=short.__getitem__)
            raise Refuted(f"the reasons fall short of the claim for {weakest} turbines")
        reason = None
    except Refuted as error:
        reason = str(error)
    bounds = [float(goal.sign * w) if math.isfinite(w) else None for w in (proven, claimed)]
    infeasible = reason is None and proven == -math.inf
    return Verdict(reason is None, bounds[0], bounds[1], objective, infeasible, reason)


def _check_layout(problem: Problem, claim: _Claim) -> float | None:
    """The layout's objective, if it keeps the rules and all that is said of it is so."""
    if claim.data.get("bound_covers") not in (None, "candidates"):
        raise Refuted("a certificate covers the candidates only")
    if claim.layout is None:
        if claim.data.get("objective") is not None:
            raise Refuted("an objective is claimed without a layout")
        return None
    found = evaluate(problem, claim.layout)
    if not found.feasible:
        raise Refuted(f"the layout breaks a rule: {found.violations[0]}")
    for name in ("objective", "power_kw", "aep_gwh"):
        given, true = claim.data.get(name), getattr(found, name)
        if given is not None and not (
            type(given) in (int, float) and np.isclose(given, true, _SAME_VALUE, 0)
        ):
            raise Refuted(f"the layout's {name} is {true:.10g}, not {given}")
    spread, size = claim.worth - problem.goal.sign * found.objective, abs(found.objective)
    gaps = claim.data.get("gap"), _OPTIMAL_GAP if claim.data["status"] == "optimal" else None
    if any(gap is not None and spread > (gap + _SAME_VALUE) * size for gap in gaps):
        raise Refuted("the gap or the status does not follow from the bound and the layout")
    return found.objective if math.isfinite(size) else None


def _json(path: Path) -> dict[str, Any]:
    try:
        data = json.loads(path.read_bytes()) if path.stat().st_size <= MAX_BYTES // 4 else None
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if not isinstance(data, dict):
        raise InputError("is too large, or was not written by wflo")
    return data
