"""The wind climate, as a list of states."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wflo.models.checks import Floats, Ints, column, number, positive, same_length, store
from wflo.models.errors import InputError
from wflo.models.wind_map import WindMap

DEFAULT_STEP_DEG = 5.0
MAX_TURBULENCE = 0.5
_SPEEDS_MS = np.arange(1.0, 41)
_MEAN_OF = 400


@dataclass(frozen=True, eq=False)
class Wind:
    """States of direction (where the wind comes from, clockwise from north), speed and probability.

    States are used as given; probability missing from 1 is calm. With a `shear` exponent, speeds
    hold at `reference_height_m` and follow a power law. `sector_width_deg` is set when each
    direction stands for a sector of that width. `turbulence_intensity` is ambient, as a fraction.

    With a `map`, from `Wind.mapped`, the states are the same everywhere but their probabilities
    are not. `probability` is then the map's mean, and `probability_at` what a turbine sees.
    """

    direction_deg: Floats
    speed_ms: Floats
    probability: Floats
    shear: float = 0.0
    reference_height_m: float | None = None
    sector_width_deg: float | None = None
    turbulence_intensity: float | None = None
    map: WindMap | None = None

    def __post_init__(self) -> None:
        direction = column("direction_deg", self.direction_deg, -360, 720)
        speed = column("speed_ms", self.speed_ms, 0, 200)
        probability = column("probability", self.probability, 0)
        same_length(direction_deg=direction, speed_ms=speed, probability=probability)
        if not 0 < probability.sum() <= 1.005:
            raise InputError(
                f"probability must total more than 0 and at most 1, got {probability.sum():g}"
            )
        store(self, direction_deg=column("direction_deg", direction % 360), speed_ms=speed)
        store(self, probability=probability, shear=number("shear", self.shear, -1, 1))
        if self.reference_height_m is not None:
            store(self, reference_height_m=positive("reference_height_m", self.reference_height_m))
        elif self.shear:
            raise InputError("shear needs reference_height_m, the height of the given speeds")
        if self.sector_width_deg is not None:
            store(self, sector_width_deg=positive("sector_width_deg", self.sector_width_deg, 360))
        if self.turbulence_intensity is not None:
            given = positive("turbulence_intensity", self.turbulence_intensity)
            if given > MAX_TURBULENCE:
                raise InputError(
                    f"turbulence_intensity is a fraction of at most {MAX_TURBULENCE}, got "
                    f"{given:g}; write 7 % as 0.07"
                )
            store(self, turbulence_intensity=given)
        if self.map is not None and not isinstance(self.map, WindMap):
            raise InputError(f"map must be a WindMap, got {self.map!r}")
        if self.map and self.sector_width_deg is None:
            raise InputError("a wind with a map is made by Wind.mapped")
        if self.map and self.shear and len(self.map.height_m) > 1:
            raise InputError("shear cannot be added to a wind map that has several heights")

    @classmethod
    def weibull(
        cls,
        direction_deg: ArrayLike,
        probability: ArrayLike,
        scale_ms: ArrayLike,
        shape: ArrayLike,
        *,
        step_deg: float = DEFAULT_STEP_DEG,
        sector_width_deg: float | None = None,
        shear: float = 0.0,
        reference_height_m: float | None = None,
        turbulence_intensity: float | None = None,
        smooth: bool = False,
    ) -> "Wind":
        """Weibull sectors, in speed bins of 1 m/s and direction steps of at most `step_deg`.

        Without `sector_width_deg`, the sectors must divide the circle evenly. Each is constant
        over its width, or with `smooth` interpolated linearly between the sectors' centres.
        """
        direction = column("direction_deg", direction_deg)
        share = column("probability", probability, 0)
        a, k = column("scale_ms", scale_ms, 0.01), column("shape", shape, 0.1, 50)
        same_length(direction_deg=direction, probability=share, scale_ms=a, shape=k)
        width = even_width(direction) if sector_width_deg is None else sector_width_deg
        if width is None:
            raise InputError("direction_deg must divide the circle evenly, or give a sector width")
        if smooth:
            if not math.isclose(width * len(direction), 360, rel_tol=1e-3):
                raise InputError("only sectors that fill the circle evenly can be interpolated")
            parts = _parts(width, step_deg)
            width, centres = width / parts, direction
            direction = np.round(centres[0] + width * np.arange(parts * len(centres)), 9) % 360
            share, a, k = (
                np.interp(direction, centres, v, period=360) for v in (share / parts, a, k)
            )
        mass = _bin_shares(share, a, k)
        sector, step = np.nonzero(mass > 1e-12)
        states = direction[sector], _SPEEDS_MS[step], mass[sector, step]
        return cls(*states, shear, reference_height_m, width, turbulence_intensity).split(step_deg)

    @classmethod
    def mapped(
        cls,
        wind_map: WindMap,
        *,
        step_deg: float = DEFAULT_STEP_DEG,
        shear: float = 0.0,
        reference_height_m: float | None = None,
        turbulence_intensity: float | None = None,
    ) -> "Wind":
        """A wind that varies over the site, with the bins and steps of `weibull`."""
        if not isinstance(wind_map, WindMap):
            raise InputError(f"Wind.mapped takes a WindMap, got {wind_map!r}")
        sectors, width = wind_map.direction_deg, even_width(wind_map.direction_deg)
        if width is None or not math.isclose(width * len(sectors), 360):
            raise InputError("the sectors of a wind map must divide the circle evenly")
        j, i = (v[:: 1 + len(v) // _MEAN_OF] for v in np.nonzero(wind_map.has_data))
        some = (values[:, j, i] for values in (wind_map.probability, *wind_map.filled))
        mass = _bin_shares(*some).mean(axis=(0, 1))
        if shear and reference_height_m is None and len(wind_map.height_m) == 1:
            reference_height_m = float(wind_map.height_m[0])
        direction, speed = np.repeat(sectors, len(_SPEEDS_MS)), np.tile(_SPEEDS_MS, len(sectors))
        rest = shear, reference_height_m, width, turbulence_intensity, wind_map
        return cls(direction, speed, mass.ravel(), *rest).split(step_deg)

    def probability_at(self, x_m: Floats, y_m: Floats, height_m: Any) -> Floats:
        """The probability of each state (rows) at each position and height (columns)."""
        if self.map is None:
            return np.broadcast_to(self.probability[:, None], (len(self.probability), len(x_m)))
        mass = _bin_shares(*self.map.at(x_m, y_m, height_m))
        sector, step, share = self.map_bins
        return (mass[:, sector, step] * share).T

    @cached_property
    def map_bins(self) -> tuple[Ints, Ints, float]:
        """Each state's sector of the map and its speed bin, and its share of that sector."""
        assert self.map and self.sector_width_deg
        centres = self.map.direction_deg
        sector = np.cos(np.radians(self.direction_deg[:, None] - centres)).argmax(axis=1)
        step = np.abs(self.speed_ms[:, None] - _SPEEDS_MS).argmin(axis=1)
        return sector, step, self.sector_width_deg * len(centres) / 360

    def split(self, step_deg: float) -> "Wind":
        """Each sector spread evenly over directions at most `step_deg` apart.

        Directions that divide the circle evenly count as sectors. Other states have no width to
        spread over, and come back unchanged.
        """
        width = self.sector_width_deg
        if width is None and len(np.unique(self.direction_deg)) > 1:
            width = even_width(self.direction_deg)
        if width is None:
            return self
        parts = _parts(width, step_deg)
        offsets = ((np.arange(parts) + 0.5) / parts - 0.5) * width
        return replace(
            self,
            direction_deg=np.round((self.direction_deg[:, None] + offsets).ravel(), 9),
            speed_ms=np.repeat(self.speed_ms, parts),
            probability=np.repeat(self.probability / parts, parts),
            sector_width_deg=width / parts,
        )

    def speed_at(self, height_m: float) -> Floats:
        """The free-stream speed of each state at a height."""
        if not self.shear or self.reference_height_m is None:
            return self.speed_ms
        return self.speed_ms * (height_m / self.reference_height_m) ** self.shear


def _parts(width_deg: float, step_deg: float) -> int:
    parts = math.ceil(width_deg / positive("step_deg", step_deg) - 1e-9)
    if parts > 3600:
        raise InputError(f"step_deg {step_deg:g} is too fine; use 0.1 or more")
    return parts


def _bin_shares(probability: Floats, scale_ms: Floats, shape: Floats) -> Floats:
    """Each sector's probability, dealt out to `_SPEEDS_MS` along one more axis."""
    edges = np.append(_SPEEDS_MS - 0.5, _SPEEDS_MS[-1] + 0.5)
    above = np.exp(-((edges / scale_ms[..., None]) ** shape[..., None]))
    return probability[..., None] * -np.diff(above, axis=-1)


def even_width(direction_deg: Floats) -> float | None:
    """The sector width if the distinct directions divide the circle evenly, else None."""
    directions = np.unique(direction_deg % 360)
    width = 360 / max(len(directions), 1)
    return width if np.allclose(np.diff(directions), width, atol=0.02 * width) else None


def downwind(direction_deg: ArrayLike) -> tuple[Floats, Floats]:
    """The east and north parts of the unit vector along which the wind blows."""
    angle = np.radians(direction_deg)
    return -np.sin(angle), -np.cos(angle)
