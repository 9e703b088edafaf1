"""The one plane, in metres, onto which every position of a case is brought."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from wflo.instances.notes import Caution
from wflo.instances.readers.text import quoted
from wflo.models.area import Area
from wflo.models.checks import Floats
from wflo.models.errors import InputError

LON_LAT = "EPSG:4326"
_MAX_SPAN_DEG = 6.0
_MAX_STRETCH = 0.01
_MAX_TURN_DEG = 3.0
_MAX_CORRECTED_TURN_DEG = 60.0
_UNMATCHED = (
    "map positions cannot be matched with the case's x_m and y_m; "
    "name the system of those in site.crs, such as EPSG:25832"
)


@dataclass
class Frame:
    """`crs` is the plane's projected system, and `source_crs` that of files which had another.

    `has_plain` says that some positions came as metres in no named system. They cannot be matched
    with a map position unless the user names their system, so not with a `guessed` one. They are
    in `plain_crs` if that is known. The wind is to be turned by `turn_deg` to suit the plane.
    """

    notes: list[str]
    crs: str | None = None
    source_crs: str | None = None
    has_plain: bool = False
    guessed: bool = False
    plain_crs: str | None = None
    turn_deg: float = 0.0

    def declare(self, crs: str) -> None:
        """Take the system that the user names for `x_m` and `y_m`."""
        if not _in_metres(parse_crs(crs)):
            raise InputError(
                f"crs {quoted(crs)} is not projected in metres; name the system of x_m and y_m, "
                "or leave crs out if all positions are longitudes and latitudes"
            )
        self.crs = f"EPSG:{crs}" if crs.isdigit() else crs

    def place(self, x: Floats, y: Floats, crs: str | None = None) -> tuple[Floats, Floats]:
        """Positions in the system `crs` (None for metres in no named system), on the plane."""
        if crs is None and self.crs and self.plain_crs not in (None, self.crs):
            crs = self.plain_crs
            self.notes.append(f"all x_m and y_m are taken to be in {crs}")
        if crs is None:
            self.has_plain = True
            return x, y
        if crs == LON_LAT and (np.abs(x).max() > 360 or np.abs(y).max() > 90):
            raise InputError("longitude must be within 360 degrees and latitude within 90")
        if self.crs is None:
            self.crs = self.plain_crs or self._choose(x, y, crs)
        if crs == self.crs:
            return x, y
        self.source_crs = self.source_crs or crs
        return transform(x, y, crs, self.crs)

    def finish(self, site: dict[str, Any]) -> None:
        """Add the systems to a site's fields, and check the plane's metres and its north."""
        site |= {"crs": self.crs, "source_crs": self.source_crs}
        if self.crs is None:
            return
        if self.guessed and self.has_plain:
            raise InputError(_UNMATCHED)
        x, y = (site["x_m"][:1], site["y_m"][:1]) if "x_m" in site else _corner(site["area"])
        stretch, turn = _distortion(x, y, self.crs)
        if abs(turn) > _MAX_CORRECTED_TURN_DEG:
            raise InputError(
                f"the axes of {quoted(self.crs)} do not point east and north here; leave crs out "
                "and give map files or longitude and latitude, or give x_m and y_m in UTM"
            )
        if stretch > _MAX_STRETCH:
            off = (
                f"distances in {self.crs} are {stretch:.0%} off at this site and are not corrected"
            )
            self.notes.append(Caution(f"{off}; use a local system such as UTM"))
        if abs(turn) > _MAX_TURN_DEG and not self.guessed:
            utm = utm_at(*transform(x, y, self.crs, LON_LAT))
            self.turn_deg = round(turn - _distortion(*transform(x, y, self.crs, utm), utm)[1], 2)
            self.notes.append(
                Caution(
                    f"true north is {turn:.1f} degrees clockwise from the north of {self.crs} "
                    f"here, so all directions are turned by {self.turn_deg:g} degrees, as in UTM"
                )
            )

    def _choose(self, x: Floats, y: Floats, crs: str) -> str:
        stretch, turn = _distortion(x, y, crs) if _in_metres(parse_crs(crs)) else (np.inf, 0.0)
        most = _MAX_CORRECTED_TURN_DEG if self.has_plain else _MAX_TURN_DEG
        if stretch <= _MAX_STRETCH and abs(turn) <= most:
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
        self.guessed, chosen, why = True, utm_at(lon, lat), "site.crs changes that"
        if stretch <= 2 * _MAX_STRETCH:
            self.plain_crs, why = crs, f"that of {quoted(crs)} is {abs(turn):.1f} degrees off"
        self.notes.append(
            f"positions near longitude {lon[0]:.2f}, latitude {lat[0]:.2f} are projected to UTM "
            f"zone {int(chosen[-2:])} ({chosen}), whose north the wind directions refer to; {why}"
        )
        return chosen


def utm_at(longitude: Floats, latitude: Floats) -> str:
    """The UTM zone of the first position."""
    return f"EPSG:{(32601 if latitude[0] >= 0 else 32701) + int((longitude[0] + 180) % 360 // 6)}"


def crs_code(name: str) -> str:
    """The short name of a system, if it has one."""
    code = ":".join(parse_crs(name).to_authority(min_confidence=100) or [name])
    return LON_LAT if code in ("OGC:CRS84", "EPSG:4979") else code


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


def _distortion(x: Floats, y: Floats, crs: str) -> tuple[float, float]:
    """At the first position: a short distance's largest relative error, and where true north is.

    That is in degrees clockwise from the y axis, and 180 if the plane is mirrored.
    """
    import pyproj

    lon, lat = transform(x[0] + np.array([0, 1, 0]), y[0] + np.array([0, 0, 1]), crs, LON_LAT)
    (east, north), _, ground = pyproj.Geod(ellps="WGS84").inv(
        lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:]
    )
    stretch = float(np.abs(1 / np.maximum(ground, 1e-9) - 1).max())
    dx, dy = np.diff(transform(lon[[0, 0]], lat[0] - np.array([1e-5, 0]), LON_LAT, crs)).ravel()
    return stretch, float(np.degrees(np.arctan2(dx, dy))) if (east - north) % 360 < 180 else 180.0
