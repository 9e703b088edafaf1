"""The ``site`` and ``constraints`` of a case file."""

from dataclasses import replace
from typing import Any

import numpy as np

from wflo.instances.casefile.land import read_area, read_shapes
from wflo.instances.casefile.sources import table_of
from wflo.instances.draft import MIN_STEP_M
from wflo.instances.notes import Caution
from wflo.instances.readers import positions
from wflo.instances.readers.document import Node
from wflo.instances.readers.frame import Frame
from wflo.models.area import Area
from wflo.models.checks import Floats, number
from wflo.models.constraints import Constraints, Zone
from wflo.models.errors import located
from wflo.models.layout import Layout
from wflo.models.site import Owner

_SITE_KEYS = ("points", "boundary", "exclusions", "parcels", "grid", "owners", "built")
_GRID = {"step_m": (MIN_STEP_M,), "angle_deg": (-360, 360)}
_LIMITS = ("min_spacing_m", "budget", "max_owners")


def read_site(node: Node, frame: Frame) -> dict[str, Any]:
    """The fields of a `Site`, without points if they are to come from a grid."""
    node.only(*_SITE_KEYS, "neighbours", "crs")
    if "crs" in node:
        node["crs"].build(frame.declare, node["crs"].text())
    site: dict[str, Any] = {"area": read_area(node, frame)}
    if "points" in node:
        table = table_of(node["points"], positions.POINT_KEYS, positions.position_table)
        site |= positions.points_from(table, frame)
        if site["area"]:
            site["x_m"], site["y_m"] = _on_land(site["area"], site["x_m"], site["y_m"], node.notes)
    elif site["area"] is None:
        raise node.error("needs points, a boundary or parcels")
    if "owners" in node:
        site["owners"] = _owners(node["owners"])
    return site | _layouts(node, frame, "built", "neighbours")


def _on_land(area: Area, x_m: Floats, y_m: Floats, notes: list[str]) -> tuple[Floats, Floats]:
    x, y = area.onto(x_m, y_m)
    if (move := np.hypot(x - x_m, y - y_m)).any():
        count = np.count_nonzero(move)
        notes.append(f"{count} points, up to {move.max():.2g} m outside, are moved onto the edge")
    if outside := (~area.contains(x, y)).sum():
        level = Caution if 2 * outside > len(x) else str
        notes.append(level(f"{outside} of the site's points are not on allowed land"))
    return x, y


def read_grid(site: Node | None) -> dict[str, float]:
    """The step and the angle of the site's grid, if they are given."""
    if site is None or "grid" not in site:
        return {}
    grid = site["grid"].only(*_GRID)
    return {
        key: grid.build(number, key, n, *_GRID[key]) for key, n in grid.numbers_at(*_GRID).items()
    }


def read_constraints(node: Node, frame: Frame, area: Area | None) -> dict[str, Any]:
    """The fields of `Constraints` that are given."""
    rules = node.only("count", *_LIMITS, "zones", "forced", "forbidden").numbers_at(*_LIMITS)
    if count := node.get("count"):
        if isinstance(count.value, dict):
            span = count.only("min", "max").numbers_at("min", "max")
            rules["count"] = (span.get("min", 1), span.get("max"))
        else:
            is_pair = isinstance(count.value, list)
            rules["count"] = tuple(count.numbers().tolist()) if is_pair else count.number()
    if zones := node.get("zones"):
        rules["zones"] = [_zone(zone, n, frame) for n, zone in enumerate(zones.entries(), 1)]
    for key, spots in _layouts(node, frame, "forced", "forbidden").items():
        x, y = area.onto(spots.x_m, spots.y_m) if area else (spots.x_m, spots.y_m)
        rules[key] = replace(spots, x_m=x, y_m=y)
    node.build(Constraints, **rules)
    return rules


def _layouts(node: Node, frame: Frame, *keys: str) -> dict[str, Layout]:
    return {
        key: positions.layout_from(
            table_of(node[key], positions.LAYOUT_KEYS, positions.position_table), frame
        )
        for key in keys
        if key in node and node[key].value != []
    }


def _zone(node: Node, index: int, frame: Frame) -> Zone:
    limits = node.numbers_at("min", "max")
    shapes, _ = read_shapes(node, frame, "name", "min", "max")
    if len(shapes) != 1 or not limits:
        raise node.error(f"a zone needs one shape (it has {len(shapes)}), and min or max")
    return node.build(Zone, node["name"].text() if "name" in node else index, shapes[0], **limits)


def _owners(node: Node) -> list[Owner]:
    given = node.value
    if isinstance(given, dict) and "file" not in given and "name" not in given:
        terms = {name: node[name].only("fee", "status") for name in given}
        return [
            own.build(Owner, name, **own.numbers_at("fee"), **_status(own))
            for name, own in terms.items()
        ]
    table = table_of(node, ("name", "fee", "status"))
    names = table.texts("owner" if table.has("owner") else "id")
    fees = table.numbers("fee", 0.0).tolist() if table.has("fee") else [0.0] * len(names)
    statuses = table.texts("status") if table.has("status") else [""] * len(names)
    table.report()
    with located(table.place):
        rows = zip(names, fees, statuses, strict=True)
        return [Owner(name, fee, status.lower() or "open") for name, fee, status in rows]


def _status(node: Node) -> dict[str, str]:
    return {"status": node["status"].text().lower()} if "status" in node else {}
