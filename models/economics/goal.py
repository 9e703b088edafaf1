"""What solvers and reports know of an objective."""

import math
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from wflo.models.checks import Floats
from wflo.models.economics.prices import Economics
from wflo.models.turbine import Turbine

if TYPE_CHECKING:
    from wflo.models.economics.objective import Objective
    from wflo.models.problem import Problem


class Goal:
    """One kind of objective for one problem: `Problem.goal`. This class itself is mean power.

    For a given count, solvers maximise the *score*: the farm's mean power in kW less the
    `charge_kw` of each new turbine. No layout's objective is better than the `value` of its score,
    and where the goal is `decided` the two are equal. Counts are of own turbines, built ones too.

    The class's attributes need no problem. In `unit`, ``{currency}`` stands for the case's label.
    """

    name: ClassVar[str] = "energy"
    sense: ClassVar[str] = "max"
    sign: ClassVar[float] = 1.0
    label: ClassVar[str] = "Mean power"
    unit: ClassVar[str] = "kW"
    better: ClassVar[str] = "more power"
    phrase: ClassVar[str] = ""
    """Joins the value to "gives 100 GWh a year"."""
    is_power: ClassVar[bool] = True
    """Whether the objective is the mean power itself."""
    linear: ClassVar[bool] = True
    """Whether `value` is linear in the score and the same for every count."""
    decided: ClassVar[bool] = True
    """Whether score and count decide the objective."""
    figure: ClassVar[str] = ""
    """If they do not, the objective's name in `Evaluation.economics`."""
    parameters: ClassVar[tuple[str, ...]] = ()
    """The fields of `Objective` that it reads."""

    charge_per_cost = 0.0
    """The score, in kW, that one unit of cost takes away."""
    turbine_offset = ground_offset = 0.0
    """The costs of a turbine and of its place that are not charged, as every turbine has them."""

    def __init__(self, objective: "Objective", problem: "Problem | None" = None) -> None:
        self.objective = objective

    @classmethod
    def check(cls, prices: Economics | None) -> None:
        """Refuse economics that lack what this objective needs."""

    @classmethod
    def unit_in(cls, currency: str = "") -> str:
        """The unit, with a currency's label."""
        return cls.unit.format(currency=currency).strip()

    def describe(self) -> str:
        """What is sought, as a phrase."""
        return "the most mean power"

    def describe_score(self) -> str:
        """What the score is, and what it says about the objective."""
        return "the farm's mean power in kW"

    def value(self, score: float, count: int) -> float:
        """The best objective that `count` turbines with this score can have. Monotone."""
        return score

    def score(self, value: float, count: int) -> float:
        """The score that `count` turbines need to reach `value`: the inverse of `value`."""
        return value

    def worth(self, count: int) -> float:
        """The factor on the score by which a search compares layouts of different counts."""
        return 1.0

    def charge_kw(self, turbine: Turbine, x_m: Floats, y_m: Floats, site_cost: Floats) -> Floats:
        """What a new turbine takes from the score at each position. Never negative on the land."""
        return self.turbine_kw(turbine) + self.charge_per_cost * site_cost + self.place_kw(x_m, y_m)

    def turbine_kw(self, turbine: Turbine) -> float:
        """The part of the charge that depends on the type and its size."""
        return self.charge_per_cost * turbine.cost

    def place_kw(self, x_m: Floats, y_m: Floats) -> Floats:
        """The part of the charge for the foundation and the least cost of cables."""
        return np.zeros(len(x_m))

    def least_place_kw(self, west: Floats, south: Floats, east: Floats, north: Floats) -> Floats:
        """For each box, a value that `place_kw` is not below on the land within it."""
        return np.zeros(len(west))


class CostOfEnergy(Goal):
    """Mosetti's cost of a farm over its mean power."""

    name, sense, sign = "cost_of_energy", "min", -1.0
    label, unit, better, phrase = "Cost of energy", "per kW", "less cost per kW", "at a cost of"
    is_power = linear = False

    def describe(self) -> str:
        return "the least cost per kW of mean power, where one turbine bought alone costs 1"

    def describe_score(self) -> str:
        power = super().describe_score()
        return f"{power}. For a given count, the most power is the least cost of energy"

    def value(self, score: float, count: int) -> float:
        return farm_cost(count) / score if score > 0 else math.inf

    def score(self, value: float, count: int) -> float:
        return self.value(value, count)

    def worth(self, count: int) -> float:
        return 1 / farm_cost(count) if count > 0 else 0.0


class Profit(Goal):
    """What the power earns over the project's life, less site and turbine costs."""

    name, label, unit, better, phrase = "profit", "Profit", "", "more profit", "and a profit of"
    is_power = False
    parameters = ("price_per_kwh", "years", "capacity_factor", "upkeep_share")

    def __init__(self, objective: "Objective", problem: "Problem | None" = None) -> None:
        super().__init__(objective)
        self.charge_per_cost = 1 / objective.value_per_kw

    def describe(self) -> str:
        given = self.objective
        return (
            f"the most profit at {given.price_per_kwh:g} per kWh over {given.years:g} years, "
            f"capacity factor {given.capacity_factor:g}, upkeep share {given.upkeep_share:g}"
        )

    def describe_score(self) -> str:
        rate = f"{self.objective.value_per_kw:.12g} per kW"
        return (
            f"{super().describe_score()}, less its costs at {rate}. Profit is that factor times it"
        )

    def value(self, score: float, count: int) -> float:
        return score * self.objective.value_per_kw

    def score(self, value: float, count: int) -> float:
        return value / self.objective.value_per_kw


def farm_cost(count: int) -> float:
    """Mosetti's cost of a farm, in units of one turbine bought alone."""
    return count * (2 / 3 + math.exp(-0.00174 * count**2) / 3)
