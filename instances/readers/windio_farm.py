"""The turbines and the layout of a windIO wind farm, versions 1 and 2."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from wflo.instances.notes import Caution
from wflo.instances.readers import curves
from wflo.instances.readers.document import Node
from wflo.instances.readers.inline import inline_table
from wflo.instances.readers.table import Table
from wflo.instances.readers.text import listed
from wflo.models.curve import Curve
from wflo.models.errors import unknown

_TELLING = {"speedup", "speed_up", "turning", "operating", "ceps", "roads"}


def note_unused(node: Node, *used: str) -> None:
    """Say which keys of another tool's file have no effect here."""
    if left := [key for key in node.mapping() if key not in (*used, "name", "description")]:
        level = Caution if _TELLING.intersection(left) else str
        node.note(level(f"not used: {listed(left)}"))


def windio_turbine(node: Node) -> dict[str, Any]:
    """The fields of a `Turbine`. Power is in W, as a curve, a Cp curve or rated values."""
    performance, diameter = node["performance"], node["rotor_diameter"].number()
    thrust = performance["Ct_curve"]
    ct = thrust.build(curves.capped, thrust["Ct_values"].numbers(), node.note)
    power = _power(performance, diameter)
    note_unused(node, "performance", "rotor_diameter", "hub_height")
    return {
        "name": node["name"].text() if "name" in node else "turbine",
        "diameter_m": diameter,
        "hub_height_m": node["hub_height"].number(),
        "curve": thrust.build(curves.with_thrust, power, thrust["Ct_wind_speeds"].numbers(), ct),
    }


def _power(node: Node, diameter_m: float) -> Curve:
    if table := node.get("power_curve"):
        speed, power = table["power_wind_speeds"].numbers(), table["power_values"].numbers() / 1000
        power = curves.without_standby(power, node.note)
    elif table := node.get("Cp_curve"):
        speed, density = table["Cp_wind_speeds"].numbers(), curves.AIR_DENSITY_KGM3
        cp, given = table["Cp_values"].numbers(), node.numbers_at("generator_efficiency")
        cp = curves.without_standby(cp, node.note)
        power = table.build(curves.power_from_cp, speed, cp, diameter_m, density)
        power *= given.get("generator_efficiency", 1.0)
        if "rated_power" in node:
            power = np.minimum(power, node["rated_power"].number() / 1000)
        node.note(f"Cp is converted to power at {density:g} kg/m3")
    else:
        speeds = [node[f"{name}_wind_speed"].number() for name in ("cutin", "rated", "cutout")]
        node.note("power rises as a cube from cut-in to the rated speed")
        return node.build(curves.rated_curve, node["rated_power"].number() / 1000, 0, *speeds)
    curve = table.build(Curve.table, speed, power, 0)
    limits = node.numbers_at("cutin_wind_speed", "cutout_wind_speed")
    low, high = limits.get("cutin_wind_speed", 0), limits.get("cutout_wind_speed", np.inf)
    speed = np.unique(np.clip(speed, low, high))
    return node.build(Curve.table, speed, np.maximum(curve.power_kw(speed), 0), 0)


def farm_turbines(farm: Node) -> list[dict[str, Any]]:
    """The fields of each turbine type of a farm."""
    if "turbine_types" not in farm:
        return [windio_turbine(farm["turbines"])]
    types = farm["turbine_types"]
    return [windio_turbine(types[key]) | {"name": name} for key, name in _type_names(types).items()]


def _type_names(types: Node) -> dict[str, str]:
    """A distinct name for each index."""
    names = {key: types[key]["name"].text() for key in types.mapping()}
    uses = Counter(names.values())
    return {key: name if uses[name] == 1 else f"{name} ({key})" for key, name in names.items()}


def layout_table(farm: Node) -> Table:
    """The first layout of a farm."""
    layouts = farm["layouts"]
    if isinstance(layouts.value, dict) and "coordinates" not in layouts:
        keys = sorted(layouts.value, key=lambda key: key != "initial_layout")
        every = [layouts[key] for key in keys]
    else:
        every = layouts.entries()
    if not every:
        raise layouts.error("holds no layout")
    if len(every) > 1:
        farm.note(f"of {len(every)} layouts, {every[0].keys} is taken")
    layout, place = every[0], every[0]["coordinates"]
    columns = {"x_m": place["x"].value, "y_m": place["y"].value}
    if "turbine_identifiers" in layout:
        columns["id"] = layout["turbine_identifiers"].value
    if "turbine_types" in layout and "turbine_types" in farm:
        names, columns["type"] = _type_names(farm["turbine_types"]), []
        for entry in layout["turbine_types"].entries():
            if entry.text() not in names:
                raise entry.error(unknown("turbine type", entry.text(), names))
            columns["type"].append(names[entry.text()])
    if "z" in place and len(set(place["z"].numbers().tolist())) > 1:
        farm.note(Caution("z differs between turbines, but terrain is not modelled"))
    table = inline_table(replace(place, value=columns))
    table.crs = place["crs"].text() if "crs" in place else None
    return table
