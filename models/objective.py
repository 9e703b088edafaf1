"""What a layout is judged by."""

import math
from dataclasses import dataclass

from wflo.models.checks import number, positive, store
from wflo.models.errors import unknown

KINDS = ("energy", "cost_of_energy", "profit")
HOURS_PER_YEAR = 8760.0


@dataclass(frozen=True)
class Objective:
    """One of three objectives, for a farm of `N` turbines with mean power `P` in kW.

    - ``energy``: maximise `P`.
    - ``cost_of_energy``: minimise ``N (2/3 + exp(-0.00174 N^2)/3) / P`` (Mosetti 1994).
    - ``profit``: maximise ``P * value_per_kw`` less site and turbine costs. The other fields are
      its parameters.

    Solvers see all three as one: for a given count they maximise the *score*, which is the power
    less each turbine's cost in kW (`charge_per_cost`).
    """

    kind: str = "energy"
    price_per_kwh: float = 0.1
    years: float = 20.0
    capacity_factor: float = 1.0
    upkeep_share: float = 0.0

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise unknown("objective", self.kind, KINDS)
        store(
            self,
            price_per_kwh=positive("price_per_kwh", self.price_per_kwh),
            years=positive("years", self.years),
            capacity_factor=positive("capacity_factor", self.capacity_factor, 1),
            upkeep_share=number("upkeep_share", self.upkeep_share, 0, 0.99),
        )

    @property
    def sense(self) -> str:
        """``max`` or ``min``."""
        return "min" if self.kind == "cost_of_energy" else "max"

    @property
    def sign(self) -> float:
        """The factor that makes a greater value the better one."""
        return -1.0 if self.sense == "min" else 1.0

    @property
    def value_per_kw(self) -> float:
        """What one kW of mean power earns over the project's life, after upkeep."""
        sold_kwh = HOURS_PER_YEAR * self.years * self.capacity_factor
        return sold_kwh * self.price_per_kwh * (1 - self.upkeep_share)

    @property
    def charge_per_cost(self) -> float:
        """The score, in kW, that one unit of cost takes away."""
        return 1 / self.value_per_kw if self.kind == "profit" else 0.0

    def value(self, score: float, count: int) -> float:
        """The objective of `count` own turbines with this score. It improves with the score."""
        if self.kind == "cost_of_energy":
            return farm_cost(count) / score if score > 0 else math.inf
        return score * self.value_per_kw if self.kind == "profit" else score

    def score(self, value: float, count: int) -> float:
        """The score at which `count` own turbines reach `value`: the inverse of `value`."""
        if self.kind == "cost_of_energy":
            return farm_cost(count) / value if value > 0 else math.inf
        return value / self.value_per_kw if self.kind == "profit" else value


def farm_cost(count: int) -> float:
    """Mosetti's cost of a farm, in units of one turbine bought alone."""
    return count * (2 / 3 + math.exp(-0.00174 * count**2) / 3)
