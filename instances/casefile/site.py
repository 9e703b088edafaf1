"""The ``site`` of a case file."""

from typing import Any

import numpy as np

from wflo.instances.casefile.land import read_area
from wflo.instances.casefile.sources import layouts_at, table_of
from wflo.instances.notes import Caution
from wflo.instances.overrides import MIN_STEP_M
from wflo.instances.readers import positions
from wflo.instances.readers.document import Node
from wflo.instances.readers.frame import Frame
from wflo.models.area import Area
from wflo.models.checks import Floats, number
from wflo.models.errors import located
from wflo.models.site import Owner

_SITE_KEYS = ("points", "boundary", "exclusions", "parcels", "grid", "owners", "built")
_GRID = {"step_m": (MIN_STEP_M,), "angle_deg": (-360, 360)}


def read_site(node: Node, frame: Frame) -> dict[str, Any]:
    """The fields of a `Site`, without points if they are to come from a grid."""
    node.only(*_SITE_KEYS, "neighbours", "crs", "positions", "depth")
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
    return site | layouts_at(node, frame, "built", "neighbours")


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


def read_anywhere(site: Node | None) -> bool | None:
    """Whether turbines may stand anywhere, if ``positions`` is given."""
    if site is None or "positions" not in site:
        return None
    return site["positions"].choice("positions", ("anywhere", "candidates", "grid")) == "anywhere"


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
