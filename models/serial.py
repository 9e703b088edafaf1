"""A problem as plain JSON data, and its hash.

Fields at their default are left out, so a field added later changes no stored problem or hash.
"""

import hashlib
import json
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from wflo.models.area import Area, Circle, Parcel, Polygon
from wflo.models.constraints import Constraints, Zone
from wflo.models.curve import Curve
from wflo.models.economics.depth import Depth
from wflo.models.economics.objective import Objective
from wflo.models.economics.prices import Cables, Economics, Foundation
from wflo.models.errors import InputError
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.rules.noise import Noise
from wflo.models.rules.spacing import Ellipse
from wflo.models.site import Owner, Site
from wflo.models.turbine import Sizing, Turbine
from wflo.models.wakes.wake import Wake
from wflo.models.wind import Wind
from wflo.models.wind_map import WindMap

_UNHASHED = ("name", "notes", "warnings")
_CLASSES = {
    cls.__name__: cls
    for group in (
        (Problem, Turbine, Sizing, Curve, Wind, Wake, Objective),
        (Site, Owner, Area, Polygon, Circle, Parcel, Layout, Constraints, Zone),
        (WindMap, Ellipse, Noise),
        (Economics, Foundation, Cables, Depth),
    )
    for cls in group
}


def problem_to_data(problem: Problem) -> dict[str, Any]:
    """Dictionaries, lists, numbers and text that `problem_from_data` turns back exactly."""
    return _encode(problem)


def problem_from_data(data: Any) -> Problem:
    """Rebuild and validate a stored problem."""
    try:
        problem = _decode(data)
    except (TypeError, KeyError, AttributeError, RecursionError) as error:
        raise InputError(f"the stored problem is damaged ({error})") from None
    if not isinstance(problem, Problem):
        raise InputError("the stored problem is damaged (it is no problem)")
    return problem


def problem_hash(problem: Problem) -> str:
    """A SHA-256 digest of the problem, without its name and notes."""
    data = {key: value for key, value in _encode(problem).items() if key not in _UNHASHED}
    if not problem.wake.formula.needs_turbulence:
        data["wind"].pop("turbulence_intensity", None)
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def _encode(value: Any) -> Any:
    if is_dataclass(value):
        data = {"class": type(value).__name__}
        for field in fields(value):
            item = getattr(value, field.name)
            if isinstance(item, np.ndarray) or item != field.metadata.get(
                "unstored", field.default
            ):
                data[field.name] = _encode(item)
        return data
    if isinstance(value, np.ndarray):
        return value.tolist()
    return [_encode(item) for item in value] if isinstance(value, tuple) else value


def _decode(data: Any) -> Any:
    if isinstance(data, dict):
        given = {key: _decode(value) for key, value in data.items() if key != "class"}
        return _CLASSES[data["class"]](**given)
    return [_decode(item) for item in data] if isinstance(data, list) else data
