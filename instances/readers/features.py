"""Points, lines and polygons with their properties, from a map file of any format."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wflo.instances.notes import labelled
from wflo.instances.readers.table import Table
from wflo.models.checks import Floats
from wflo.models.errors import InputError

_PLANE = ("x_m", "y_m")


class Part(NamedTuple):
    """One point, line or polygon. `rings` hold rows of x and y; a polygon's holes come last."""

    kind: str
    rings: list[Floats]
    properties: dict[str, str]
    place: object


@dataclass
class Features:
    """A file's parts, in the system `crs`, or in plain metres if that is None.

    In a file of wflo's own, `plane` is the system of the properties x_m and y_m, or "" for none.
    """

    path: Path
    parts: list[Part]
    notes: list[str]
    crs: str | None = None
    plane: str | None = None

    def __post_init__(self) -> None:
        if not self.parts:
            raise self.error("holds no geometry")

    def error(self, cause: str) -> InputError:
        """The error for something wrong with the whole file."""
        return InputError(f"{self.path}: {cause}")

    def note(self, text: str) -> None:
        """Record an assumption about this file."""
        self.notes.append(labelled(self.path.name, text))

    @property
    def fits_degrees(self) -> bool:
        """Whether all coordinates could be longitudes and latitudes."""
        rings = [ring for part in self.parts for ring in part.rings]
        return bool((np.abs(np.concatenate(rings)).max(axis=0) <= (360, 90)).all())

    def table(self, records: list[dict[str, str]]) -> Table:
        """Properties, one row for each record."""
        header = list(dict.fromkeys(key for record in records for key in record))
        rows = [(n, [record.get(key, "") for key in header]) for n, record in enumerate(records, 1)]
        return Table(str(self.path), self.path.name, header, rows.__iter__, self.notes, "feature")

    def point_table(self) -> Table:
        """The points, with their properties. The geometry gives x_m and y_m."""
        points = [part for part in self.parts if part.kind == "Point"]
        if not points:
            raise self.error("holds no Point features")
        if self.plane is None and (others := len(self.parts) - len(points)):
            self.note(f"{others} lines and polygons are not read as positions")
        records = [
            {key: value for key, value in point.properties.items() if key.lower() not in _PLANE}
            | {key: f"{value:.17e}" for key, value in zip(_PLANE, point.rings[0][0], strict=True)}
            for point in points
        ]
        table = self.table(records)
        table.crs, table.plane, table.is_own = self.crs, self.plane, self.plane is not None
        try:
            table.stated = np.array([[float(p.properties[key]) for p in points] for key in _PLANE])
        except (KeyError, ValueError):
            table.is_own = False
        return table
