"""The ``constraints`` of a case file."""

from dataclasses import fields, replace
from typing import Any

from wflo.instances.casefile.land import read_shapes
from wflo.instances.casefile.sources import layouts_at, table_of
from wflo.instances.readers import positions
from wflo.instances.readers.document import Node
from wflo.instances.readers.frame import Frame
from wflo.models.area import Area
from wflo.models.constraints import Constraints, Zone
from wflo.models.rules.noise import Noise
from wflo.models.rules.spacing import Ellipse

_LIMITS = ("min_spacing_m", "min_spacing_d", "budget", "max_owners")
_AIR = ("ground", "temperature_c", "humidity_percent")
_RECEPTOR_KEYS = ("x_m", "y_m", "limit_db", "height_m", "name", "longitude", "latitude")


def read_constraints(node: Node, frame: Frame, area: Area | None) -> dict[str, Any]:
    """The fields of `Constraints` that are given."""
    node.only("count", *_LIMITS, "ellipse", "noise", "zones", "forced", "forbidden")
    rules = node.numbers_at(*_LIMITS)
    if count := node.get("count"):
        if isinstance(count.value, dict):
            span = count.only("min", "max").numbers_at("min", "max")
            rules["count"] = (span.get("min", 1), span.get("max"))
        else:
            is_pair = isinstance(count.value, list)
            rules["count"] = tuple(count.numbers().tolist()) if is_pair else count.number()
    if ellipse := node.get("ellipse"):
        keys = [field.name for field in fields(Ellipse)]
        given = ellipse.only(*keys).numbers_at(*keys)
        rules["ellipse"] = ellipse.build(
            Ellipse, **given | {"direction_deg": ellipse["direction_deg"].number()}
        )
    if noise := node.get("noise"):
        rules["noise"] = _noise(noise, frame)
    if zones := node.get("zones"):
        rules["zones"] = [_zone(zone, n, frame) for n, zone in enumerate(zones.entries(), 1)]
    for key, spots in layouts_at(node, frame, "forced", "forbidden").items():
        x, y = area.onto(spots.x_m, spots.y_m) if area else (spots.x_m, spots.y_m)
        rules[key] = replace(spots, x_m=x, y_m=y)
    node.build(Constraints, **rules)
    return rules


def _noise(node: Node, frame: Frame) -> Noise:
    """`limit_db` and `height_m` beside the receptors serve those of a file that have none."""
    given = node.only("receptors", "limit_db", "height_m", *_AIR).numbers_at(*_AIR)
    table = table_of(node["receptors"], _RECEPTOR_KEYS, positions.position_table)
    x, y = positions.coordinates(table, frame)
    usual: dict[str, Any] = {"height_m": Noise.height_m} | node.numbers_at("limit_db", "height_m")
    for role in ("limit_db", "height_m"):
        listed = table.has(role) or role not in usual
        given[role] = table.numbers(role, usual.get(role)) if listed else usual[role]
    if table.has("id"):
        names = [name or f"R{n}" for n, name in enumerate(table.texts("id"), 1)]
        given["name"] = [
            f"{name} ({n})" if names.count(name) > 1 else name for n, name in enumerate(names, 1)
        ]
    table.report()
    node.notes.append(
        "noise is by ISO 9613-2, downwind over flat ground, without barriers or terrain"
    )
    return node.build(Noise, x, y, **given)


def _zone(node: Node, index: int, frame: Frame) -> Zone:
    limits = node.numbers_at("min", "max")
    shapes, _ = read_shapes(node, frame, "name", "min", "max")
    if len(shapes) != 1 or not limits:
        raise node.error(f"a zone needs one shape (it has {len(shapes)}), and min or max")
    return node.build(Zone, node["name"].text() if "name" in node else index, shapes[0], **limits)
