"""The ``turbines`` of a case file."""

from pathlib import Path
from typing import Any

from wflo.instances.casefile.sources import FILE_KEYS, file_of, table_of
from wflo.instances.plausibility.physics import check_turbine
from wflo.instances.readers.curves import rated_curve, table_curve
from wflo.instances.readers.document import DOCUMENT_SUFFIXES, Node, read_document
from wflo.instances.readers.floris import floris_turbine
from wflo.instances.readers.windio_farm import farm_turbines, windio_turbine
from wflo.instances.readers.wtg import read_wtg
from wflo.models.curve import Curve
from wflo.models.turbine import Sizing, Turbine

_OWN_KEYS = ("name", "diameter_m", "hub_height_m", "cost", "curve", "sizing", "sound_power_db")
_WTG_KEYS = ("air_density_kgm3", "mode")
_SPEEDS = ("cut_in_ms", "rated_ms", "cut_out_ms")
_SIZING_KEYS = ("hub_height_m", "radius_m", "radius_per_height", "cost_surface")


def read_turbines(node: Node) -> tuple[Turbine, ...]:
    """Each entry's types. Keys beside ``file`` replace what the file says."""
    turbines: list[Turbine] = []
    for entry in node.entries():
        own = {}
        if not isinstance(entry.value, str):
            own = _fields(entry.only(*_OWN_KEYS, *FILE_KEYS, *_WTG_KEYS))
        path = file_of(entry)
        for key in _WTG_KEYS:
            if key in entry and not (path and path.suffix.lower() == ".wtg"):
                raise entry.error(f"{key} picks a table of a .wtg file, and there is none")
        for fields in _from_file(entry, path) if path else [{}]:
            fields = {"name": f"type {len(turbines) + 1}"} | fields | own
            for key in ("diameter_m", "hub_height_m", "curve"):
                if key not in fields:
                    raise entry.error(f"{key} is missing")
            turbines.append(entry.build(Turbine, **fields))
            from_file = bool(file_of(entry["curve"]) if "curve" in entry else path)
            entry.build(check_turbine, turbines[-1], entry.notes, from_file)
            if path and "hub_height_m" not in own:
                height = turbines[-1].hub_height_m
                entry.notes.append(f"{path.name}: the hub height is the file's {height:g} m")
    return tuple(turbines)


def document_turbines(top: Node) -> list[dict[str, Any]]:
    """The fields of each type in a FLORIS file, a windIO file, or a file with our own keys."""
    if "power_thrust_table" in top:
        return [floris_turbine(top)]
    if "performance" in top:
        return [windio_turbine(top)]
    if "layouts" in top or "wind_farm" in top:
        return farm_turbines(top.get("wind_farm") or top)
    if "curve" in top:
        return [_fields(top.only(*_OWN_KEYS))]
    raise top.error("is not a turbine: it has no power_thrust_table, performance or curve")


def _from_file(entry: Node, path: Path) -> list[dict[str, Any]]:
    if path.suffix.lower() == ".wtg":
        density = entry.numbers_at("air_density_kgm3").get("air_density_kgm3")
        mode = entry["mode"].text() if "mode" in entry else None
        return [entry.build(read_wtg, path, entry.notes, density, mode)]
    if path.suffix.lower() in DOCUMENT_SUFFIXES:
        return document_turbines(entry.build(read_document, path, entry.notes))
    source = entry if isinstance(entry.value, str) else entry.without(*_OWN_KEYS)
    return [{"name": path.stem, "curve": table_curve(table_of(source, None))}]


def _fields(node: Node) -> dict[str, Any]:
    fields = node.numbers_at("diameter_m", "hub_height_m", "cost")
    if "name" in node:
        fields["name"] = node["name"].text()
    if "curve" in node:
        fields["curve"] = _curve(node["curve"])
    if "sound_power_db" in node:
        fields["sound_power_db"] = node["sound_power_db"].numbers()
    if sizing := node.get("sizing"):
        spans = {key: sizing.only(*_SIZING_KEYS)[key].numbers() for key in _SIZING_KEYS}
        fields["sizing"] = sizing.build(Sizing, **spans)
    return fields


def _curve(node: Node) -> Curve:
    if "coefficient" in node:
        speeds = node.only("coefficient", "ct", "origin_ms", *_SPEEDS).numbers_at(*_SPEEDS)
        speeds |= node.numbers_at("origin_ms")
        return node.build(Curve.cubic, node["coefficient"].number(), node["ct"].number(), **speeds)
    if "rated_kw" in node:
        node.only("rated_kw", "ct", *_SPEEDS)
        values = [node[key].number() for key in ("rated_kw", "ct", "cut_in_ms", "rated_ms")]
        return node.build(rated_curve, *values, **node.numbers_at("cut_out_ms"))
    path = file_of(node)
    if path and path.suffix.lower() in (".wtg", *DOCUMENT_SUFFIXES):
        raise node.error(f"{path.name} is a whole turbine; write file: in place of curve:")
    keys = ("speed_ms", "power_kw", "ct")
    if isinstance(node.value, dict):
        node.only(*keys, *FILE_KEYS, "coefficient", "rated_kw")
    if "ct" in node:
        return table_curve(table_of(node.without("ct"), keys), node["ct"].numbers())
    return table_curve(table_of(node, keys))
