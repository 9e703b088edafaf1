"""Sound levels at dwellings by ISO 9613-2: downwind in every direction, over flat open ground.

Sound energies add, so each receptor's limit is one knapsack row over the turbines' `shares`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wflo.models.checks import Floats, column, distinct, number, same_length, store, texts
from wflo.models.errors import InputError
from wflo.models.turbine import Turbine

BANDS_HZ = np.array([63.0, 125, 250, 500, 1000, 2000, 4000, 8000])
SHARE_TOLERANCE = 1e-9
"""The excess over a whole limit that counts as rounding."""

_BAND_OF_A_TOTAL = 3


@dataclass(frozen=True, eq=False)
class Noise:
    """Receptors, each with a limit in dB(A). One limit or height may stand for all.

    `ground` runs from 0 (hard) to 1 (porous). Built and neighbouring turbines count too.
    """

    x_m: Floats
    y_m: Floats
    limit_db: Floats
    height_m: Floats = 4.0  # type: ignore[assignment]
    name: tuple[str, ...] = ()
    ground: float = 0.5
    temperature_c: float = 10.0
    humidity_percent: float = 70.0

    def __post_init__(self) -> None:
        x, y = column("x_m", self.x_m), column("y_m", self.y_m)
        if not len(x):
            raise InputError("noise needs at least one receptor")
        limit, height = (
            column(name, np.repeat(values, len(x) if len(values) == 1 else 1))
            for name, high in (("limit_db", 140), ("height_m", 1000))
            for values in [column(name, getattr(self, name), 0, high)]
        )
        name = texts("name", self.name or None, len(x)) or tuple(
            f"R{index + 1}" for index in range(len(x))
        )
        same_length(x_m=x, y_m=y, limit_db=limit, height_m=height, name=name)
        distinct("receptor name", name)
        store(self, x_m=x, y_m=y, limit_db=limit, height_m=height, name=name)
        store(
            self,
            ground=number("ground", self.ground, 0, 1),
            temperature_c=number("temperature_c", self.temperature_c, -50, 60),
            humidity_percent=number("humidity_percent", self.humidity_percent, 1, 100),
        )

    @cached_property
    def absorption_db_per_m(self) -> Floats:
        """What the air takes in each band at sea-level pressure, by ISO 9613-1."""
        kelvin, f = self.temperature_c + 273.15, BANDS_HZ
        warmth = kelvin / 293.15
        vapour = self.humidity_percent * 10 ** (4.6151 - 6.8346 * (273.16 / kelvin) ** 1.261)
        oxygen = 24 + 4.04e4 * vapour * (0.02 + vapour) / (0.391 + vapour)
        nitrogen = (9 + 280 * vapour * np.exp(-4.17 * (warmth ** (-1 / 3) - 1))) / warmth**0.5
        relaxation = 0.01275 * np.exp(-2239.1 / kelvin) / (oxygen + f**2 / oxygen)
        relaxation += 0.1068 * np.exp(-3352.0 / kelvin) / (nitrogen + f**2 / nitrogen)
        return 8.686 * f**2 * (1.84e-11 * warmth**0.5 + relaxation / warmth**2.5)

    def energy(
        self, turbine: Turbine, distance_m: Any, height_m: Any, nearest_m: Any = None
    ) -> Floats:
        """``10^(L/10)`` of one turbine at a distance in plan and a height. Arguments broadcast.

        With `nearest_m`, it is at most the energy anywhere from there to `distance_m`: each term
        of the attenuation grows with the distance, except that of the middle ground, which falls.
        """
        spectrum = np.array(turbine.sound_power_db)
        bands = slice(_BAND_OF_A_TOTAL, _BAND_OF_A_TOTAL + 1) if len(spectrum) == 1 else slice(8)
        plan, hub = np.asarray(distance_m, float)[..., None], turbine.hub_height_m
        near = plan if nearest_m is None else np.asarray(nearest_m, float)[..., None]
        height = np.asarray(height_m, float)[..., None]
        slant = np.maximum(np.hypot(plan, hub - height), 1.0)
        middle = np.maximum(1 - 30 * (hub + height) / np.maximum(near, 1e-9), 0)
        lost = 20 * np.log10(slant) + 11 + self.absorption_db_per_m * slant
        lost = lost + self._end_db(hub, plan) + self._end_db(height, plan)
        lost = lost - 3 * middle * np.where(BANDS_HZ > 63, 1 - self.ground, 1)
        return (10 ** ((spectrum - lost[..., bands]) / 10)).sum(axis=-1)

    def _end_db(self, h: Any, plan: Floats) -> Floats:
        """The ground's attenuation around a source or a receptor at height `h`, by band."""
        near, far = 1 - np.exp(-plan / 50), 1 - np.exp(-2.8e-6 * plan**2)
        dips = [
            3 * np.exp(-0.12 * (h - 5) ** 2) * near + 5.7 * np.exp(-0.09 * h**2) * far,
            *(a * np.exp(-b * h**2) * near for a, b in ((8.6, 0.09), (14, 0.46), (5, 0.9))),
        ]
        none = np.zeros_like(dips[0])
        return self.ground * (1.5 + np.concatenate([none - 1.5, *dips, *[none] * 3], -1)) - 1.5

    def shares(self, turbines: Sequence[Turbine], x_m: Floats, y_m: Floats) -> Floats:
        """The share of each receptor's limit (rows) that each turbine (columns) uses."""
        distance = np.hypot(self.x_m[:, None] - x_m, self.y_m[:, None] - y_m)
        for turbine in set(turbines):
            mine = [other is turbine for other in turbines]
            distance[:, mine] = self.energy(turbine, distance[:, mine], self.height_m[:, None])
        return distance / 10 ** (self.limit_db[:, None] / 10)

    def levels(self, turbines: Sequence[Turbine], x_m: Floats, y_m: Floats) -> list[dict[str, Any]]:
        """For each receptor: `name`, `level_db` (None in silence) and `limit_db`."""
        used = self.shares(turbines, x_m, y_m).sum(axis=1)
        return [
            {
                "name": name,
                "level_db": float(limit + 10 * np.log10(share)) if share else None,
                "limit_db": float(limit),
            }
            for name, limit, share in zip(self.name, self.limit_db, used, strict=True)
        ]
