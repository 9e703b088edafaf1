"""The objectives that use a problem's `Economics`."""

import math
from typing import TYPE_CHECKING

import numpy as np

from wflo.models.checks import Floats
from wflo.models.economics.floor import CostFloor
from wflo.models.economics.goal import Goal
from wflo.models.economics.prices import Economics
from wflo.models.errors import InputError
from wflo.models.turbine import Turbine

if TYPE_CHECKING:
    from wflo.models.economics.objective import Objective
    from wflo.models.problem import Problem

_USUAL_YIELD = 0.96
"""A guess at the share of the power that wakes leave. Bounds hold whatever it is.

They are tightest if the guess is at the bound, and one on open land counts few wakes.
"""


class Priced(Goal):
    """Charges each turbine its part of the `CostFloor`, less constants, at `charge_per_cost`.

    Checkpoints and certificates store scores, so a change to the charges makes theirs invalid.
    """

    is_power = decided = False

    def __init__(self, objective: "Objective", problem: "Problem | None" = None) -> None:
        if problem is None:
            raise InputError(f"{self.name} depends on a problem's economics: use problem.goal")
        assert problem.economics
        super().__init__(objective)
        self.prices, self.floor = problem.economics, CostFloor(problem)

    @classmethod
    def check(cls, prices: Economics | None) -> None:
        if prices is None:
            raise InputError(
                f"the objective {cls.name} needs economics, with at least discount_rate, years "
                "and upkeep_per_kw_year"
            )

    def describe(self) -> str:
        prices = self.prices
        return f"a discount rate of {100 * prices.discount_rate:g} % over {prices.years:g} years"

    def describe_score(self) -> str:
        return (
            f"{super().describe_score()}, less a lower bound on its costs at "
            f"{1 / self.charge_per_cost:.12g} per kW"
        )

    def turbine_kw(self, turbine: Turbine) -> float:
        return self.charge_per_cost * (self.floor.turbine(turbine) - self.turbine_offset)

    def place_kw(self, x_m: Floats, y_m: Floats) -> Floats:
        return self.charge_per_cost * (self.floor.place(x_m, y_m) - self.ground_offset)

    def least_place_kw(self, west: Floats, south: Floats, east: Floats, north: Floats) -> Floats:
        least = self.floor.least_place(west, south, east, north)
        return self.charge_per_cost * (least - self.ground_offset)


class NetPresentValue(Priced):
    """What the energy earns, less all costs. It is at most the earnings less the `CostFloor`."""

    name, figure, label, unit = "npv", "npv", "Net present value", "{currency}"
    better, phrase = "more net present value", "and a net present value of"

    def __init__(self, objective: "Objective", problem: "Problem | None" = None) -> None:
        super().__init__(objective, problem)
        assert self.prices.price_per_mwh
        self.charge_per_cost = self.prices.kw_per_cost(self.prices.price_per_mwh)

    @classmethod
    def check(cls, prices: Economics | None) -> None:
        super().check(prices)
        if prices and prices.price_per_mwh is None:
            raise InputError("the objective npv needs economics.price_per_mwh")

    def describe(self) -> str:
        price = f"{self.prices.price_per_mwh:g} {self.prices.currency}".strip()
        return f"the most net present value at {price} per MWh and {super().describe()}"

    def describe_score(self) -> str:
        return (
            f"{super().describe_score()}. The net present value is at most that factor times it, "
            f"less {self.floor.common:.12g}"
        )

    def value(self, score: float, count: int) -> float:
        return score / self.charge_per_cost - self.floor.common

    def score(self, value: float, count: int) -> float:
        return (value + self.floor.common) * self.charge_per_cost


class LevelisedCost(Priced):
    """Yearly cost over yearly energy.

    Write the `CostFloor` of `n` new turbines as ``B + X``: `B` has them all of the cheapest type
    in the cheapest place, and the excess `X` is from 0 to ``n * spread``. Only the excess is
    charged, at a rate `r`, so a layout with score `S` has the power ``S + r X``. Its levelised cost
    is then at least ``(B + X) / (S + r X)`` times a constant. That is monotone in `X`, and so
    least at an end of its range. Any rate gives a valid bound. None of it is lost if the rate is
    power over cost in the best layout, as both ends then agree.
    """

    name, figure, sense, sign, linear = "lcoe", "lcoe_per_mwh", "min", -1.0, False
    label, unit = "Levelised cost", "{currency} per MWh"
    better, phrase = "less cost per MWh", "at a levelised cost of"

    def __init__(self, objective: "Objective", problem: "Problem | None" = None) -> None:
        super().__init__(objective, problem)
        assert problem
        self.turbine_offset, dearest_turbine = self.floor.turbine_range()
        self.ground_offset, dearest_ground = self.floor.ground_range()
        self.spread = dearest_turbine + dearest_ground - self.turbine_offset - self.ground_offset
        self._built = len(problem.built)
        if self._least_cost(self._built + 1) <= 0:
            raise InputError("the objective lcoe needs costs, but a turbine can be had for nothing")
        self._per_mwh = self.prices.kw_per_cost(1.0)
        self.charge_per_cost = self.prices.kw_per_cost(
            self.prices.lcoe_guess or self._guess(problem)
        )

    def describe(self) -> str:
        return f"the least levelised cost of energy at {super().describe()}"

    def describe_score(self) -> str:
        return f"{super().describe_score()}. For a given count, that bounds the levelised cost"

    def value(self, score: float, count: int) -> float:
        ratios = (
            (self._least_cost(count) + excess) / power if power > 0 else math.inf
            for excess in self._excesses(count)
            for power in [score + self.charge_per_cost * excess]
        )
        return self._per_mwh * min(ratios)

    def score(self, value: float, count: int) -> float:
        if value <= 0:
            return math.inf
        return min(
            self._per_mwh * (self._least_cost(count) + excess) / value
            - self.charge_per_cost * excess
            for excess in self._excesses(count)
        )

    def worth(self, count: int) -> float:
        cost = self._least_cost(count)
        return self._least_cost(self._built + 1) / cost if count and cost > 0 else 0.0

    def _least_cost(self, count: int) -> float:
        new = max(count - self._built, 0)
        return self.floor.common + new * (self.turbine_offset + self.ground_offset)

    def _excesses(self, count: int) -> tuple[float, float]:
        return 0.0, max(count - self._built, 0) * self.spread

    def _guess(self, problem: "Problem") -> float:
        """The levelised cost of a farm on the better half of the site's points, with few wakes."""
        site, wind, (low, high) = problem.site, problem.wind, problem.constraints.count_range
        if site is None:
            return 1.0
        some = slice(None, None, 1 + len(site.x_m) // 200)
        x, y = site.x_m[some], site.y_m[some]
        ground = self.floor.place(x, y) + (0 if site.cost is None else site.cost[some])
        count, guesses = min(high or max(low, 20), len(site.x_m)), []
        for turbine in problem.turbines:
            hub = turbine.hub_height_m
            power = turbine.curve.power_kw(wind.speed_at(hub)) @ wind.probability_at(x, y, hub)
            cost = self.prices.fixed_cost / count + self.floor.turbine(turbine) + ground
            each = np.sort(power / np.maximum(cost, 1e-9))[len(x) // 2 :]
            guesses.append(each.mean() * (1 + self._built / count))
        best = max(guesses) * (1.0 if site.anywhere else _USUAL_YIELD)
        return self._per_mwh / best if best > 0 else 1.0
