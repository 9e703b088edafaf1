"""What a layout is judged by."""

from dataclasses import dataclass

from wflo.models.checks import number, positive, store
from wflo.models.economics.goal import CostOfEnergy, Goal, Profit
from wflo.models.economics.money import LevelisedCost, NetPresentValue
from wflo.models.economics.prices import HOURS_PER_YEAR
from wflo.models.errors import unknown

GOALS: dict[str, type[Goal]] = {
    goal.name: goal for goal in (Goal, CostOfEnergy, Profit, LevelisedCost, NetPresentValue)
}
KINDS = tuple(GOALS)


@dataclass(frozen=True)
class Objective:
    """An objective, for a farm of `N` turbines with mean power `P` in kW.

    - ``energy``: maximise `P`.
    - ``cost_of_energy``: minimise ``N (2/3 + exp(-0.00174 N^2)/3) / P`` (Mosetti 1994).
    - ``profit``: maximise ``P * value_per_kw`` less site and turbine costs. The other fields are
      its parameters.
    - ``lcoe`` and ``npv``: the least levelised cost, and the most net present value, by the
      problem's `Economics`. Only `Problem.goal` can turn their scores into values.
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
        return GOALS[self.kind].sense

    @property
    def sign(self) -> float:
        """The factor that makes a greater value the better one."""
        return GOALS[self.kind].sign

    @property
    def value_per_kw(self) -> float:
        """What one kW of mean power earns over the project's life, after upkeep."""
        sold_kwh = HOURS_PER_YEAR * self.years * self.capacity_factor
        return sold_kwh * self.price_per_kwh * (1 - self.upkeep_share)

    @property
    def charge_per_cost(self) -> float:
        """The score, in kW, that one unit of cost takes away."""
        return GOALS[self.kind](self).charge_per_cost

    def value(self, score: float, count: int) -> float:
        """The objective of `count` own turbines with this score. It improves with the score."""
        return GOALS[self.kind](self).value(score, count)

    def score(self, value: float, count: int) -> float:
        """The score at which `count` own turbines reach `value`: the inverse of `value`."""
        return GOALS[self.kind](self).score(value, count)
