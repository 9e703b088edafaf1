"""The one plane, in metres, onto which every position of a case is brought."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from wflo.instances.readers.text import quoted
from wflo.models.area import Area
from wflo.models.checks import Floats
from wflo.models.errors import InputError

LON_LAT = "EPSG:4326"
_MAX_SPAN_DEG = 6.0
_MAX_STRETCH = 0.01
_UNMATCHED = (
    "map positions cannot be matched with the case's x_m and y_m; "
    "name the system of those in site.crs, such as EPSG:25832"
)


@dataclass
class Frame:
    """`crs` is the plane's projected system, and `source_crs` that of files which had another.

    `has_plain` says that some positions came as metres in no named system. They cannot be matched
    with a map position unless the user names their system, so not with a `guessed` one.
    """

    notes: list[str]
    crs: str | None = None
    source_crs: str | None = None
    has_plain: bool = False
    guessed: bool = False

    def declare(self, crs: str) -> None:
        """Take the system that the user names for `x_m` and `y_m`."""
        if not _in_metres(parse_crs(crs)):
            raise InputError(
                f"crs {quoted(crs)} is not projected in metres; name the system of x_m and y_m, "
                "or leave crs out if all positions are longitudes and latitudes"
            )
        self.crs = f"EPSG:{crs}" if crs.isdigit() else crs

    def place(self, x: Floats, y: Floats, crs: str | None = None) -> tuple[Floats, Floats]:
        """Positions in the system `crs` (None for the plane's own metres), on the plane."""
        if crs is None:
            self.has_plain = True
            return x, y
        if crs == LON_LAT and (np.abs(x).max() > 360 or np.abs(y).max() > 90):
            raise InputError("longitude must be within 360 degrees and latitude within 90")
        if self.crs is None:
            self.crs = self._choose(x, y, crs)
        if crs == self.crs:
            return x, y
        self.source_crs = self.source_crs or crs
        return transform(x, y, crs, self.crs)

    def finish(self, site: dict[str, Any]) -> None:
        """Add the systems to a site's fields. Warn if its metres are not those on the ground."""
        site |= {"crs": self.crs, "source_crs": self.source_crs}
        if self.crs is None:
            return
        if self.guessed and self.has_plain:
            raise InputError(_UNMATCHED)
        x, y = (site["x_m"], site["y_m"]) if "x_m" in site else _corner(site["area"])
        if (stretch := _stretch(x[:1], y[:1], self.crs)) > _MAX_STRETCH:
            self.notes.append(
                f"distances in {self.crs} are {stretch:.0%} off at this site and are not "
                "corrected; use a local system such as UTM"
            )

    def _choose(self, x: Floats, y: Floats, crs: str) -> str:
        if _in_metres(parse_crs(crs)) and _stretch(x[:1], y[:1], crs) <= _MAX_STRETCH:
            if self.has_plain:
                self.notes.append(f"all x_m and y_m are taken to be in {crs}")
            return crs
        if self.has_plain:
            raise InputError(_UNMATCHED)
        lon, lat = transform(x, y, crs, LON_LAT)
        if max(np.ptp((lon - lon[0] + 180) % 360), np.ptp(lat)) > _MAX_SPAN_DEG:
            raise InputError(
                f"read as longitude and latitude, the positions span over {_MAX_SPAN_DEG:g} "
                "degrees; if they are metres, give them as x_m and y_m in a table"
            )
        self.guessed = True
        zone = int((lon[0] + 180) % 360 // 6) + 1
        chosen = f"EPSG:{(32600 if lat[0] >= 0 else 32700) + zone}"
        self.notes.append(
            f"positions near longitude {lon[0]:.2f}, latitude {lat[0]:.2f} are projected to UTM "
            f"zone {zone} ({chosen}), whose north the wind directions refer to; "
            "site.crs changes that"
        )
        return chosen


def parse_crs(name: str) -> Any:
    """A system for pyproj."""
    import pyproj

    try:
        return pyproj.CRS.from_user_input(name)
    except (pyproj.exceptions.CRSError, ValueError):
        raise InputError(f"unknown crs {quoted(name)}; give a code such as EPSG:25832") from None


def transform(x: Floats, y: Floats, source: str, target: str) -> tuple[Floats, Floats]:
    """Positions in another system, east first."""
    import pyproj

    try:
        east, north = _transformer(source, target).transform(x.tolist(), y.tolist(), errcheck=True)
    except pyproj.exceptions.ProjError:
        east = north = [np.inf]
    if not np.isfinite([east, north]).all():
        raise InputError(f"the positions cannot be converted from {source} to {target}")
    return np.array(east), np.array(north)


@lru_cache(maxsize=16)
def _transformer(source: str, target: str) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True)


def _corner(area: Area) -> tuple[Floats, Floats]:
    west, south = area.boundaries[0].geometry.bounds[:2]
    return np.array([west]), np.array([south])


def _in_metres(crs: Any) -> bool:
    return bool(crs.is_projected and crs.axis_info[0].unit_conversion_factor == 1)


def _stretch(x: Floats, y: Floats, crs: str) -> float:
    """The largest relative error of a short distance at one position."""
    import pyproj

    lon, lat = transform(x + np.array([0, 1, 0]), y + np.array([0, 0, 1]), crs, LON_LAT)
    ground = pyproj.Geod(ellps="WGS84").inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])[2]
    return float(np.abs(1 / np.maximum(ground, 1e-9) - 1).max())
