"""How near two turbines may stand."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wflo.models.checks import TOLERANCE_M, number, positive, store
from wflo.models.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Ellipse:
    """No turbine stands strictly inside another's ellipse, whose long axis is `direction_deg`.

    The half axes are `along_d` and `across_d` in rotor diameters, or `along_m` and `across_m`.
    """

    direction_deg: float
    along_d: float | None = None
    across_d: float | None = None
    along_m: float | None = None
    across_m: float | None = None

    def __post_init__(self) -> None:
        names = ("along_d", "across_d", "along_m", "across_m")
        given = tuple(name for name in names if getattr(self, name) is not None)
        if given not in (names[:2], names[2:]):
            raise InputError("an ellipse needs along_d and across_d, or along_m and across_m")
        store(self, **{name: positive(name, getattr(self, name)) for name in given})
        store(self, direction_deg=number("direction_deg", self.direction_deg, -360, 720))

    def half_axes_m(self, diameter_m: Any) -> tuple[Any, Any]:
        """The half axes along and across, for a rotor of this diameter."""
        if self.along_d and self.across_d:
            return self.along_d * diameter_m, self.across_d * diameter_m
        return self.along_m, self.across_m


class Spacing(NamedTuple):
    """All the spacing rules of a problem. `diameter_m` is always that of the larger rotor."""

    metres: float
    diameters: float
    ellipse: Ellipse | None

    def circle_m(self, diameter_m: Any) -> Any:
        """The distance that the round rules ask for."""
        return np.maximum(self.metres, self.diameters * diameter_m)

    def least_m(self, diameter_m: float) -> float:
        """The distance that is needed whatever the direction."""
        axes = self.ellipse.half_axes_m(diameter_m) if self.ellipse else (0, 0)
        return float(max(self.circle_m(diameter_m), min(axes)))

    def needed_m(self, east_m: Any, north_m: Any, diameter_m: Any) -> Any:
        """The distance that two turbines need in the direction of this offset."""
        if self.ellipse is None:
            return self.circle_m(diameter_m) + np.zeros_like(east_m)
        along, across = self.ellipse.half_axes_m(diameter_m)
        angle = np.arctan2(east_m, north_m) - np.radians(self.ellipse.direction_deg)
        radius = 1 / np.hypot(np.cos(angle) / along, np.sin(angle) / across)
        return np.maximum(self.circle_m(diameter_m), radius)

    def conflicts(self, east_m: Any, north_m: Any, diameter_m: Any, slack_m: float = 0.0) -> Any:
        """Whether two turbines with this offset are too near. Two on one spot always are."""
        distance = np.sqrt(east_m * east_m + north_m * north_m)
        needed = self.needed_m(east_m, north_m, diameter_m)
        return (distance < needed - slack_m - TOLERANCE_M) | (distance <= TOLERANCE_M)

    def __str__(self) -> str:
        rules = [f"min_spacing_m {self.metres:g}"] if self.metres else []
        rules += [f"min_spacing_d {self.diameters:g}"] if self.diameters else []
        return " with ".join(rules + ["the ellipse"] * bool(self.ellipse)) or "min_spacing_m 0"
