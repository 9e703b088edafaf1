"""Layouts and candidate points from tables, map files, windIO and results."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wflo.instances.notes import Caution
from wflo.instances.readers.document import DOCUMENT_SUFFIXES, Node, read_document
from wflo.instances.readers.frame import LON_LAT, Frame, transform, utm_at
from wflo.instances.readers.geojson import geojson_features, is_geojson
from wflo.instances.readers.gis import GIS_SUFFIXES, read_layer
from wflo.instances.readers.inline import inline_table
from wflo.instances.readers.table import Table
from wflo.instances.readers.tabular import read_table
from wflo.instances.readers.windio_farm import layout_table
from wflo.models.checks import Floats
from wflo.models.errors import InputError, located
from wflo.models.layout import Layout

LAYOUT_KEYS = ("x_m", "y_m", "type", "id", "hub_height_m", "diameter_m", "longitude", "latitude")
POINT_KEYS = ("x_m", "y_m", "cost", "owner", "id", "longitude", "latitude")
_RESULT_FORMAT = 1
_ROUND_TRIP_M = 0.05
_AGREEMENT_M = 20.0
_ANOTHER_SYSTEM_M = 10_000.0


def position_table(
    path: Path, notes: list[str], names: dict[str, str] | None = None, sheet: str | None = None
) -> Table:
    """The positions in a file of any format, as a table. `sheet` also names a layer."""
    if path.suffix.lower() in GIS_SUFFIXES:
        return replace(read_layer(path, notes, sheet, "Point").point_table(), names=names or {})
    if path.suffix.lower() not in DOCUMENT_SUFFIXES:
        return read_table(path, notes, names, sheet)
    top = read_document(path, notes)
    if is_geojson(top):
        table = geojson_features(top).point_table()
    elif "layouts" in top or "wind_farm" in top:
        table = layout_table(top.get("wind_farm") or top)
    elif "turbines" in top and "wind" not in top:
        table = _result_table(top)
    elif "x_m" in top or isinstance(top.value, list):
        table = inline_table(top)
    else:
        raise top.error("holds no positions: it is not a result, GeoJSON or a windIO wind farm")
    table.names = table.names | (names or {})
    return table


def listed_positions(table: Table) -> tuple[Floats, Floats, str | None]:
    """A table's x and y, or else its longitude and latitude, and their system if it is known."""
    if not table.has("x_m", "y_m") and table.has("longitude", "latitude"):
        return table.numbers("longitude"), table.numbers("latitude"), LON_LAT
    return table.numbers("x_m"), table.numbers("y_m"), table.crs


def coordinates(table: Table, frame: Frame) -> tuple[Floats, Floats]:
    """A table's positions on the case's plane."""
    if table.crs is None and table.has("x_m", "y_m", "longitude", "latitude"):
        return _either(table, frame)
    x, y, crs = listed_positions(table)
    with located(table.place):
        if table.plane and frame.crs is None:
            frame.declare(table.plane)
        x, y = frame.place(x, y, crs)
    if table.stated is not None and np.hypot(*(table.stated - [x, y])).max() <= _ROUND_TRIP_M:
        return table.stated[0], table.stated[1]
    return x, y


def _either(table: Table, frame: Frame) -> tuple[Floats, Floats]:
    """Of metres and degrees in one table, the metres, unless the plane is known to be another."""
    if not all(table.texts("x_m")):
        lon, lat = table.numbers("longitude"), table.numbers("latitude")
        with located(table.place):
            return frame.place(lon, lat, LON_LAT)
    x, y = table.numbers("x_m"), table.numbers("y_m")
    try:
        lon, lat = table.numbers("longitude"), table.numbers("latitude")
        plane = frame.crs or utm_at(lon, lat)
        east, north = transform(lon, lat, LON_LAT, plane)
    except InputError:  # Degrees and minutes, say. They are not needed.
        return frame.place(x, y)
    apart = np.hypot(east - x, north - y).max()
    if frame.crs is None:
        frame.plain_crs = plane if apart <= _AGREEMENT_M else None
        return frame.place(x, y)
    if apart <= _AGREEMENT_M:
        return x, y
    level = Caution if apart < _ANOTHER_SYSTEM_M else str
    differ = f"metres and degrees are up to {apart:,.0f} m apart in {plane}"
    if level is Caution and not frame.guessed:
        table.note(Caution(f"{differ}; the metres are used"))
        return frame.place(x, y)
    table.note(level(f"{differ}; longitude and latitude are used"))
    return frame.place(lon, lat, LON_LAT)


def layout_from(table: Table, frame: Frame) -> Layout:
    """The turbines in a table."""
    x, y = coordinates(table, frame)
    fields: dict[str, Any] = {role: _names(table, role) for role in ("type", "id")}
    for role in ("hub_height_m", "diameter_m"):
        if _names(table, role):
            fields[role] = table.numbers(role)
    table.report("height_m", "depth_m", "radius_m", "mode", "status")
    with located(table.place):
        return Layout(x, y, **fields)


def points_from(table: Table, frame: Frame) -> dict[str, Any]:
    """The fields of a `Site` that a table of candidate points gives."""
    x, y = coordinates(table, frame)
    cost = table.numbers("cost") if _names(table, "cost") else None
    fields = {role: _names(table, role) for role in ("owner", "id")}
    table.report("type", "height_m", "hub_height_m", "status")
    return {"x_m": x, "y_m": y, "cost": cost, **fields}


def _names(table: Table, role: str) -> list[str] | None:
    """A column's text, unless it is absent or empty. A row without an id gets its number."""
    cells = table.texts(role) if table.has(role) else []
    if not any(cells):
        return None
    return [cell or f"row {n}" for n, cell in enumerate(cells, 1)] if role == "id" else cells


def _result_table(top: Node) -> Table:
    """The new turbines of a result."""
    if "format" in top and top["format"].number() > _RESULT_FORMAT:
        raise top["format"].error("this result is from a later version of wflo; upgrade it")
    new = [row for row in top["turbines"].entries() if not ("built" in row and row["built"].flag())]
    if not new:
        raise top.error("this result holds no layout")
    if "polished" in top:
        top.note("the layout on the candidates is read, not the polished one")
    rows = [{key: row.mapping()[key] for key in LAYOUT_KEYS if key in row} for row in new]
    return inline_table(replace(top["turbines"], value=rows))
