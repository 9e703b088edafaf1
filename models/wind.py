"""The wind climate, as a list of states."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from wflo.models.checks import Floats, column, number, positive, same_length, store
from wflo.models.errors import InputError

DEFAULT_STEP_DEG = 5.0
_TOP_SPEED_MS = 40


@dataclass(frozen=True, eq=False)
class Wind:
    """States of direction (where the wind comes from, clockwise from north), speed and probability.

    States are used as given; probability missing from 1 is calm. With a `shear` exponent, speeds
    hold at `reference_height_m` and follow a power law. `sector_width_deg` is set when each
    direction stands for a sector of that width.
    """

    direction_deg: Floats
    speed_ms: Floats
    probability: Floats
    shear: float = 0.0
    reference_height_m: float | None = None
    sector_width_deg: float | None = None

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
    ) -> "Wind":
        """Weibull sectors, in speed bins of 1 m/s and direction steps of at most `step_deg`.

        Without `sector_width_deg`, the sectors must divide the circle evenly.
        """
        direction = column("direction_deg", direction_deg)
        share = column("probability", probability, 0)
        a, k = column("scale_ms", scale_ms, 0.01), column("shape", shape, 0.1, 50)
        same_length(direction_deg=direction, probability=share, scale_ms=a, shape=k)
        width = even_width(direction) if sector_width_deg is None else sector_width_deg
        if width is None:
            raise InputError("direction_deg must divide the circle evenly, or give a sector width")
        speed = np.arange(1.0, _TOP_SPEED_MS + 1)
        above = np.exp(-((np.arange(0.5, _TOP_SPEED_MS + 1) / a[:, None]) ** k[:, None]))
        mass = share[:, None] * -np.diff(above, axis=1)
        sector, step = np.nonzero(mass > 1e-12)
        states = direction[sector], speed[step], mass[sector, step]
        return cls(*states, shear, reference_height_m, width).split(step_deg)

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
        parts = math.ceil(width / positive("step_deg", step_deg) - 1e-9)
        if parts > 3600:
            raise InputError(f"step_deg {step_deg:g} is too fine; use 0.1 or more")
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


def even_width(direction_deg: Floats) -> float | None:
    """The sector width if the distinct directions divide the circle evenly, else None."""
    directions = np.unique(direction_deg % 360)
    width = 360 / max(len(directions), 1)
    return width if np.allclose(np.diff(directions), width, atol=0.02 * width) else None


def downwind(direction_deg: ArrayLike) -> tuple[Floats, Floats]:
    """The east and north parts of the unit vector along which the wind blows."""
    angle = np.radians(direction_deg)
    return -np.sin(angle), -np.cos(angle)
