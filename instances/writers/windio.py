"""A layout and its turbines as a windIO 2 wind farm."""

import re
from typing import Any

import numpy as np
import yaml

from wflo.models.curve import Curve
from wflo.models.economics.accounts import Accounts
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.turbine import Turbine

_FORMULA_STEP_MS = 0.1
_FORMULA_TOP_MS = 50.0


class _Dumper(yaml.SafeDumper):
    """Quotes text such as 1e6 or 08 too, which YAML 1.2 would read as a number."""


_Dumper.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[-+]?\.?\d\S*$"), list("-+.0123456789")
)


def farm_text(problem: Problem, layout: Layout, ids: list[str]) -> str:
    """The YAML of a ``wind_farm``. A turbine in another size is a type of its own."""
    turbines = problem.turbines_of(layout)
    sizes = [(turbine.name, turbine.hub_height_m, turbine.diameter_m) for turbine in turbines]
    kinds = dict(zip(sizes, turbines, strict=True))
    place: dict[str, Any] = {"x": layout.x_m.tolist(), "y": layout.y_m.tolist()}
    if problem.site and problem.site.crs:
        place["crs"] = problem.site.crs
    entry: dict[str, Any] = {"coordinates": place, "turbine_identifiers": ids}
    farm: dict[str, Any] = {"name": problem.name, "layouts": [entry]}
    if len(kinds) == 1 and len(problem.types) == 1:
        farm["turbines"] = _turbine(turbines[0])
    else:
        index = {size: number for number, size in enumerate(kinds)}
        entry["turbine_types"] = [index[size] for size in sizes]
        farm["turbine_types"] = {index[size]: _turbine(kind) for size, kind in kinds.items()}
    farm |= _cables(problem, layout)
    return yaml.dump(farm, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=100)


def _cables(problem: Problem, layout: Layout) -> dict[str, Any]:
    """Substations, and edges of turbine, next node and cable type. Substations count from -1."""
    cables = problem.economics.cables if problem.economics else None
    network = Accounts(problem, layout, 0.0).network if cables else None
    if cables is None or network is None:
        return {}
    enough = np.array(cables.turbines) >= network.load[:, None]
    kind = np.where(enough, cables.cost_per_m, np.inf).argmin(axis=1)
    types = {
        "cable_type": list(range(len(cables.turbines))),
        "cross_section": [None] * len(cables.turbines),
        "capacity": list(cables.turbines),
        "cost": cables.cost_per_m.tolist(),
    }
    edges = np.column_stack([np.arange(len(layout)), network.parent, kind]).tolist()
    return {
        "electrical_substations": [
            {"electrical_substation": {"coordinates": {"x": [x], "y": [y]}}}
            for x, y in zip(cables.x_m.tolist(), cables.y_m.tolist(), strict=True)
        ],
        "electrical_collection_array": {"edges": edges, "cables": types},
    }


def _turbine(turbine: Turbine) -> dict[str, Any]:
    curve, speed = turbine.curve, _speeds(turbine.curve)
    watts, ct = (1000 * curve.power_kw(speed)).tolist(), curve.thrust(speed).tolist()
    return {
        "name": turbine.name,
        "hub_height": turbine.hub_height_m,
        "rotor_diameter": turbine.diameter_m,
        "performance": {
            "power_curve": {"power_values": watts, "power_wind_speeds": speed.tolist()},
            "Ct_curve": {"Ct_values": ct, "Ct_wind_speeds": speed.tolist()},
        },
    }


def _speeds(curve: Curve) -> np.ndarray:
    """The curve's own speeds, and fine steps between them where it is not straight."""
    fine = np.round(np.arange(0, _FORMULA_TOP_MS + 1e-9, _FORMULA_STEP_MS), 6)
    fine = fine[(fine > curve.speed_ms[0]) & (fine < curve.speed_ms[-1])]
    piece = np.searchsorted(curve.speed_ms, fine, side="right") - 1
    return np.union1d(curve.speed_ms, fine[curve.pieces[piece, 2:].any(axis=1)])
