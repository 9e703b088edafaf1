"""Turbine types."""

from dataclasses import dataclass, replace

from wflo.models.checks import TOLERANCE_M, column, number, positive, store, typed
from wflo.models.curve import Curve
from wflo.models.errors import InputError, located


@dataclass(frozen=True)
class Sizing:
    """The sizes in which a type can be ordered, each as (least, most), and what they cost.

    With rotor radius `r` and hub height `h`, the cost is the dot product of `cost_surface` and
    ``(1, r, h, r^2, r h, h^2)``. Power scales with the swept area.
    """

    hub_height_m: tuple[float, float]
    radius_m: tuple[float, float]
    radius_per_height: tuple[float, float]
    cost_surface: tuple[float, ...]

    def __post_init__(self) -> None:
        for name in ("hub_height_m", "radius_m", "radius_per_height"):
            span = column(name, getattr(self, name), 0).tolist()
            if len(span) != 2 or not 0 < span[0] <= span[1]:
                raise InputError(f"{name} must be a positive least and most value, got {span}")
            store(self, **{name: tuple(span)})
        store(self, cost_surface=tuple(column("cost_surface", self.cost_surface).tolist()))
        if len(self.cost_surface) != 6:
            raise InputError("cost_surface needs six coefficients")

    def allows(self, hub_height_m: float, radius_m: float) -> bool:
        """Whether this size can be ordered."""
        low, high = (share * hub_height_m for share in self.radius_per_height)
        low, high = max(low, self.radius_m[0]), min(high, self.radius_m[1])
        return (
            self.hub_height_m[0] - TOLERANCE_M <= hub_height_m <= self.hub_height_m[1] + TOLERANCE_M
            and low - TOLERANCE_M <= radius_m <= high + TOLERANCE_M
        )

    def cost(self, hub_height_m: float, radius_m: float) -> float:
        """The cost of one turbine of this size."""
        h, r = hub_height_m, radius_m
        terms = (1.0, r, h, r * r, r * h, h * h)
        return sum(c * term for c, term in zip(self.cost_surface, terms, strict=True))


@dataclass(frozen=True, eq=False)
class Turbine:
    """A turbine type. With `sizing`, pattern search may change its hub height and rotor.

    `sound_power_db` is eight A-weighted octave bands from 63 Hz to 8 kHz, or one total.
    """

    name: str
    diameter_m: float
    hub_height_m: float
    curve: Curve
    cost: float = 0.0
    sizing: Sizing | None = None
    sound_power_db: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        with located(f"turbine {self.name!r}"):
            typed("curve", self.curve, Curve)
            typed("sizing", self.sizing, Sizing, None)
            store(
                self,
                name=str(self.name),
                diameter_m=positive("diameter_m", self.diameter_m),
                hub_height_m=positive("hub_height_m", self.hub_height_m),
                cost=number("cost", self.cost, 0),
            )
            if self.sound_power_db is not None:
                bands = column("sound_power_db", self.sound_power_db, 0, 140)
                if len(bands) not in (1, 8):
                    raise InputError(
                        "sound_power_db needs the eight octave bands from 63 Hz to 8 kHz, or one "
                        f"total, but has {len(bands)} values"
                    )
                store(self, sound_power_db=tuple(bands.tolist()))

    @property
    def radius_m(self) -> float:
        """Half the rotor diameter."""
        return self.diameter_m / 2

    def resized(self, hub_height_m: float, diameter_m: float) -> "Turbine":
        """This type at another size: power by swept area, cost by `sizing` if there is one."""
        if (hub_height_m, diameter_m) == (self.hub_height_m, self.diameter_m):
            return self
        cost = self.sizing.cost(hub_height_m, diameter_m / 2) if self.sizing else self.cost
        curve = self.curve.scaled((diameter_m / self.diameter_m) ** 2)
        return replace(
            self, hub_height_m=hub_height_m, diameter_m=diameter_m, curve=curve, cost=max(cost, 0)
        )
