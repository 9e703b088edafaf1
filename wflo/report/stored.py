"""Reading ``result.json`` back, strictly."""

import json
from dataclasses import fields
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError

from wflo.models.economics.objective import GOALS, KINDS
from wflo.models.errors import InputError, located, unknown
from wflo.solvers.runtime.result import FORMAT, Result
from wflo.solvers.runtime.run import OPTIMAL_GAP

MAX_BYTES = 64 * 2**20

_REQUIRED = (
    *("status", "stop_reason", "sense", "objective", "bound", "gap"),
    *("power_kw", "no_wake_power_kw", "aep_gwh", "turbines", "seconds", "nodes"),
    *("method", "seed", "versions", "problem_hash"),
)
_STRICT = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)


class _Turbine(BaseModel):
    model_config = _STRICT
    id: str
    x_m: float
    y_m: float
    type: str
    power_kw: float
    no_wake_power_kw: float
    hub_height_m: float | None = None
    diameter_m: float | None = None
    built: bool = False


class _Level(BaseModel):
    model_config = _STRICT
    name: str
    level_db: float | None
    limit_db: float


class _Stretch(BaseModel):
    model_config = _STRICT
    from_m: list[float]
    to_m: list[float]
    turbines: int
    cost_per_m: float


class _Accounts(BaseModel):
    model_config = _STRICT | {"extra": "allow"}
    __pydantic_extra__: dict[str, float | None]
    currency: str
    energy_mwh: float
    upkeep_per_year: float
    lcoe_per_mwh: float | None
    npv: float | None
    capital: float | None
    cable_length_m: float | None


class _Figures(BaseModel):
    model_config = _STRICT
    objective: float | None
    power_kw: float
    no_wake_power_kw: float
    aep_gwh: float
    turbines: list[_Turbine]
    noise: list[_Level] | None = None
    economics: _Accounts | None = None
    cables: list[_Stretch] | None = None


class _Baseline(_Figures):
    method: Literal["array", "checkerboard"]
    cross_checks: dict[str, float]


_NARROWED: dict[str, Any] = {
    "status": Literal["optimal", "feasible", "infeasible", "unknown"],
    "objective_kind": Literal[KINDS],
    "turbines": list[_Turbine],
    "polished": _Figures | None,
    "baseline": _Baseline | None,
    "bound_covers": Literal["candidates", "land"] | None,
    **{name: _Figures.model_fields[name].annotation for name in ("noise", "economics", "cables")},
}
"""Fields that must be more than their annotation in `Result` says."""


def is_result(path: Path) -> bool:
    """Whether a file is meant as a result, rather than as some other layout."""
    try:
        data = _parse(path) if path.suffix.lower() == ".json" else None
    except InputError:
        return False
    return isinstance(data, dict) and "status" in data


def read_result(path: Path) -> Result:
    """The result in a file. Anything missing, unknown or of the wrong type is an `InputError`."""
    with located(path):
        data = _parse(path)
        if not isinstance(data, dict) or type(data.get("format")) is not int:
            raise InputError("this is no result of wflo: it has no format number")
        if (found := data.pop("format")) != FORMAT:
            raise InputError(f"the result has format {found}, but this wflo reads format {FORMAT}")
        _check_fields(data)
        # Results from before there were bounds on the land do not say what theirs covers.
        data.setdefault("bound_covers", None if data["bound"] is None else "candidates")
        result = Result(**data)
        _check_agreement(result)
        return result


def _parse(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"is larger than {MAX_BYTES // 2**20} MB, which no result is")
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON: {error}") from None


def _check_fields(data: dict[str, Any]) -> None:
    types = {field.name: field.type for field in fields(Result)} | _NARROWED
    for name, value in data.items():
        if name not in types:
            raise unknown("key", name, types)
        try:
            # The wrapping list lets one configuration reach plain types and models alike.
            TypeAdapter(list[types[name]], config=_STRICT).validate_python([value])  # type: ignore[valid-type]
        except ValidationError as error:
            first = error.errors()[0]
            steps = (f"entry {s + 1}" if isinstance(s, int) else s for s in first["loc"][1:])
            raise InputError(f"{', '.join([name, *steps])}: {first['msg'].lower()}") from None
    for name in _REQUIRED:
        if name not in data:
            raise InputError(f"{name} is missing")


def _check_agreement(result: Result) -> None:
    """Refuse fields that contradict one another, from which a report would claim too much."""
    if result.sense != GOALS[result.objective_kind].sense:
        raise InputError(f"sense {result.sense!r} does not fit {result.objective_kind}")
    found = result.status in ("optimal", "feasible")
    for name in ("power_kw", "no_wake_power_kw", "aep_gwh"):
        if (getattr(result, name) is not None) != found:
            raise InputError(f"{name} does not fit the status {result.status}")
    if any(len(row) != 3 or row[0] is None for row in result.history):
        raise InputError("history: each row needs seconds, objective and bound")
    for rows in (
        one["turbines"] for one in (vars(result), result.polished, result.baseline) if one
    ):
        new = [row for row in rows if not row.get("built")]
        if len({(name in row) for row in new for name in ("hub_height_m", "diameter_m")}) > 1:
            raise InputError("turbines: hub_height_m and diameter_m belong to all or to none")
    if result.gap is not None:
        objective, bound = result.objective, result.bound
        if objective is None or bound is None:
            raise InputError("gap needs both objective and bound")
        if abs(abs(bound - objective) - result.gap * abs(objective)) > 1e-9 * abs(objective):
            raise InputError("gap does not follow from objective and bound")
    if result.status == "optimal" and (result.gap is None or result.gap > OPTIMAL_GAP):
        raise InputError("gap does not fit the status optimal")
    if (result.bound is None) != (result.bound_covers is None):
        raise InputError("bound and bound_covers go together")
