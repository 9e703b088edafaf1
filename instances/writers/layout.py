"""A layout as CSV, xlsx, GeoJSON or windIO, with the user's identifiers and coordinate system."""

import io
import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wflo.instances.readers.frame import LON_LAT, transform
from wflo.instances.readers.geojson import PLANE_MEMBER
from wflo.instances.readers.table import needs_apostrophe
from wflo.instances.writers.windio import farm_text
from wflo.models.checks import same_length, typed
from wflo.models.economics.network import Network
from wflo.models.errors import located, unknown
from wflo.models.files import write_atomically, write_csv
from wflo.models.layout import Layout
from wflo.models.problem import Problem

SUFFIXES = (".csv", ".xlsx", ".geojson", ".yaml", ".yml")
Columns = dict[str, list[Any]]


def write_layout(
    path: str | Path, problem: Problem, layout: Layout, columns: Mapping[str, Any] | None = None
) -> None:
    """Write in the format of the suffix. `columns` are further values, one per turbine.

    windIO has no place for them, but gets the routed cables if the case has any.
    """
    path = Path(typed("path", path, str, os.PathLike))
    typed("problem", problem, Problem)
    typed("layout", layout, Layout)
    suffix = path.suffix.lower()
    with located(path):
        if suffix not in SUFFIXES:
            raise unknown("layout format", suffix, SUFFIXES)
        table = _table(problem, layout, columns or {})
    ids = [f"'{name}" if needs_apostrophe(name) else name for name in table["id"]]
    rows = list(zip(*(table | {"id": ids}).values(), strict=True))
    if suffix == ".csv":
        write_csv(path, list(table), rows)
    elif suffix == ".xlsx":
        write_atomically(path, _workbook([tuple(table), *rows]))
    elif suffix == ".geojson":
        write_atomically(path, _geojson(problem, table))
    else:
        write_atomically(path, farm_text(problem, layout, table["id"]))


def _table(problem: Problem, layout: Layout, extra: Mapping[str, Any]) -> Columns:
    table: Columns = {
        "id": list(layout.id or (f"T{n}" for n in range(1, len(layout) + 1))),
        "x_m": layout.x_m.tolist(),
        "y_m": layout.y_m.tolist(),
        "type": [turbine.name for turbine in problem.turbines_of(layout)],
    }
    for name in ("hub_height_m", "diameter_m"):
        if getattr(layout, name) is not None:
            table[name] = getattr(layout, name).tolist()
    site = problem.site
    if site and site.crs and site.source_crs:
        east, north = transform(layout.x_m, layout.y_m, site.crs, site.source_crs)
        table |= dict(
            zip(_source_names(site.source_crs), (east.tolist(), north.tolist()), strict=True)
        )
    table |= {name: [_plain(value) for value in values] for name, values in extra.items()}
    same_length(**table)
    return table


def _source_names(crs: str) -> tuple[str, str]:
    return ("longitude", "latitude") if crs == LON_LAT else ("source_x", "source_y")


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not np.isfinite(value) else value


def _workbook(rows: list[tuple[Any, ...]]) -> bytes:
    import openpyxl

    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    sheet.title = "layout"
    for line, row in enumerate(rows, 1):
        for index, value in enumerate(row, 1):
            cell = sheet.cell(line, index)
            if isinstance(value, str):
                # XML has no control characters, and text that starts with = would be a formula.
                cell.value = re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", value)
                cell.data_type = "s"
            else:
                cell.value = value
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def write_cables(path: Path, problem: Problem, network: Network) -> None:
    """Write each straight stretch of cable as a GeoJSON line, and the substations as points."""
    assert problem.economics and problem.economics.cables
    cables = problem.economics.cables
    starts, ends = (_positions(problem, *points.T) for points in (network.from_m, network.to_m))
    stretches = zip(starts, ends, network.rows(), network.lengths_m.tolist(), strict=True)
    features = [_feature("LineString", [a, b], row | {"length_m": m}) for a, b, row, m in stretches]
    for n, point in enumerate(_positions(problem, cables.x_m, cables.y_m)):
        place = {"id": f"substation {n + 1}", "x_m": cables.x_m[n], "y_m": cables.y_m[n]}
        features.append(_feature("Point", point, place))
    write_atomically(path, _collection(problem, features))


def _geojson(problem: Problem, table: Columns) -> str:
    records = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
    points = zip(_positions(problem, table["x_m"], table["y_m"]), records, strict=True)
    return _collection(problem, [_feature("Point", point, record) for point, record in points])


def _positions(problem: Problem, x_m: Any, y_m: Any) -> list[list[float]]:
    """Longitude and latitude, as RFC 7946 has it; metres only where no system is known."""
    crs, x, y = problem.site and problem.site.crs, np.array(x_m, float), np.array(y_m, float)
    return np.column_stack(transform(x, y, crs, LON_LAT) if crs else (x, y)).tolist()


def _collection(problem: Problem, features: list[dict[str, Any]]) -> str:
    plane = {PLANE_MEMBER: problem.site and problem.site.crs}
    members = {"type": "FeatureCollection", "name": problem.name, **plane, "features": features}
    return json.dumps(members, indent=1) + "\n"


def _feature(kind: str, coordinates: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
