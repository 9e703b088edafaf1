"""What a farm costs and earns."""

import math
from dataclasses import dataclass

import numpy as np

from wflo.models.checks import (
    Floats,
    column,
    distinct,
    number,
    positive,
    same_length,
    store,
    typed,
    whole,
)
from wflo.models.economics.depth import Depth
from wflo.models.errors import InputError
from wflo.models.turbine import Turbine

HOURS_PER_YEAR = 8760.0


@dataclass(frozen=True, eq=False)
class Foundation:
    """The cost of one foundation by depth, interpolated linearly. No other depth is allowed."""

    depth_m: Floats
    cost: Floats

    def __post_init__(self) -> None:
        store(self, depth_m=column("depth_m", self.depth_m), cost=column("cost", self.cost, 0))
        same_length(depth_m=self.depth_m, cost=self.cost)
        if len(self.depth_m) < 2 or (np.diff(self.depth_m) <= 0).any():
            raise InputError("depth_m needs at least two depths, each greater than the one before")

    def at(self, depth_m: Floats) -> Floats:
        """The cost at each depth; beyond the table, that of its nearer end."""
        return np.interp(depth_m, self.depth_m, self.cost)

    def range(self, low_m: Floats, high_m: Floats) -> tuple[Floats, Floats]:
        """The least and greatest cost in each range of depths: at an end, or at a row within."""
        within = np.clip(self.depth_m, low_m[:, None], high_m[:, None])
        cost = self.at(np.column_stack([low_m, within, high_m]))
        return cost.min(axis=1), cost.max(axis=1)


@dataclass(frozen=True, eq=False)
class Cables:
    """Substations at (`x_m`, `y_m`), and cable types: the `turbines` each carries, and its cost."""

    x_m: Floats
    y_m: Floats
    turbines: tuple[int, ...]
    cost_per_m: Floats

    def __post_init__(self) -> None:
        store(self, x_m=column("x_m", self.x_m), y_m=column("y_m", self.y_m))
        carried = column("turbines", self.turbines, high=10_000).tolist()
        store(self, turbines=tuple(whole("turbines", value, 1) for value in carried))
        store(self, cost_per_m=column("cost_per_m", self.cost_per_m, 0))
        same_length(x_m=self.x_m, y_m=self.y_m)
        same_length(turbines=self.turbines, cost_per_m=self.cost_per_m)
        if not len(self.x_m) or not self.turbines:
            raise InputError("cables need at least one substation and one type")
        spots = zip(self.x_m, self.y_m, strict=True)
        distinct("substation", (f"({x:.10g}, {y:.10g})" for x, y in spots))

    @property
    def cost_by_load(self) -> Floats:
        """For 1, 2, ... turbines, the cost per metre of the cheapest type that carries them."""
        enough = np.array(self.turbines) >= np.arange(1, max(self.turbines) + 1)[:, None]
        return np.where(enough, self.cost_per_m, np.inf).min(axis=1)

    def distance_m(self, x_m: Floats, y_m: Floats) -> Floats:
        """From each position to the nearest substation."""
        return np.hypot(x_m[:, None] - self.x_m, y_m[:, None] - self.y_m).min(axis=1)


@dataclass(frozen=True, eq=False)
class Economics:
    """A project's prices, all in one `currency`. `upkeep_per_kw_year` is per kW of rated power.

    `other_losses` is the fraction of the energy that is lost to anything but wakes. `lcoe_guess`
    changes no figure: the nearer it is to the least levelised cost, the tighter are bounds on that.
    """

    discount_rate: float
    years: float
    upkeep_per_kw_year: float
    price_per_mwh: float | None = None
    fixed_cost: float = 0.0
    other_losses: float = 0.0
    currency: str = ""
    foundation: Foundation | None = None
    cables: Cables | None = None
    lcoe_guess: float | None = None

    def __post_init__(self) -> None:
        store(
            self,
            discount_rate=number("discount_rate, a fraction,", self.discount_rate, 0, 1),
            years=positive("years", self.years),
            upkeep_per_kw_year=number("upkeep_per_kw_year", self.upkeep_per_kw_year, 0),
            fixed_cost=number("fixed_cost", self.fixed_cost, 0),
            other_losses=number("other_losses, a fraction,", self.other_losses, 0, 0.99),
            currency=str(self.currency),
        )
        for name in ("price_per_mwh", "lcoe_guess"):
            if getattr(self, name) is not None:
                store(self, **{name: positive(name, getattr(self, name))})
        typed("foundation", self.foundation, Foundation, None)
        typed("cables", self.cables, Cables, None)

    @property
    def annuity(self) -> float:
        """The yearly payment that repays one unit of capital: ``r / (1 - (1 + r)^-years)``."""
        rate = self.discount_rate
        return rate / -math.expm1(-self.years * math.log1p(rate)) if rate else 1 / self.years

    @property
    def mwh_per_kw(self) -> float:
        """What one kW of mean power delivers in a year."""
        return HOURS_PER_YEAR / 1000 * (1 - self.other_losses)

    @property
    def depth_range_m(self) -> tuple[float, float]:
        """The least and greatest depth at which a turbine may stand."""
        if self.foundation is None:
            return -math.inf, math.inf
        return float(self.foundation.depth_m[0]), float(self.foundation.depth_m[-1])

    def kw_per_cost(self, price_per_mwh: float) -> float:
        """The mean power whose sales at this price repay one unit of capital."""
        return self.annuity / (price_per_mwh * self.mwh_per_kw)

    def foundations(self, depth: Depth | None, x_m: Floats, y_m: Floats) -> Floats:
        """The cost of the foundation at each position."""
        if self.foundation is None or depth is None:
            return np.zeros(len(x_m))
        return self.foundation.at(depth.at(x_m, y_m))

    def upkeep(self, turbine: Turbine) -> float:
        """One turbine's upkeep in a year."""
        rated_kw = turbine.curve.rated_kw
        if rated_kw is None and self.upkeep_per_kw_year:
            raise InputError(f"upkeep_per_kw_year needs a rated power, which {turbine.name} lacks")
        return self.upkeep_per_kw_year * (rated_kw or 0.0)
