"""What one layout costs and earns."""

import math
from functools import cached_property
from typing import Any

from wflo.models.economics.floor import least_network_cost
from wflo.models.economics.network import Network
from wflo.models.economics.routing import route
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.violations import participants


class Accounts:
    """A layout's network and figures, worked out when they are first asked for.

    Built turbines add their energy and their upkeep. Their capital is spent, and they are taken to
    be connected already.
    """

    def __init__(self, problem: Problem, layout: Layout, power_kw: float) -> None:
        assert problem.economics
        self._problem, self._prices = problem, problem.economics
        self._layout, self._power_kw = layout, power_kw

    @cached_property
    def network(self) -> Network | None:
        """The cables of the new turbines; None if the case has none, or if none were found."""
        site, cables = self._problem.site, self._prices.cables
        exclusions = site.area.exclusions if site and site.area else ()
        return route(cables, exclusions, self._layout.x_m, self._layout.y_m) if cables else None

    @property
    def unrouted(self) -> bool:
        """Whether the router found no network, so that the layout has no price."""
        return self._prices.cables is not None and self.network is None

    @cached_property
    def figures(self) -> dict[str, Any]:
        """The costs that add up to `capital`, and what follows from them. Unknowns are None."""
        cost = length = math.nan if self.unrouted else 0.0
        if self.network:
            cost, length = self.network.cost, self.network.lengths_m.sum()
        found = self._with_cables(cost) | {"cable_length_m": length}
        known = {name: None if math.isnan(value) else float(value) for name, value in found.items()}
        return {**known, "currency": self._prices.currency}

    @property
    def objective(self) -> float:
        """The figure that the problem's goal names."""
        return self._judged(self.figures)

    @property
    def limit(self) -> float:
        """The best that `objective` could be with any network. Nothing is routed."""
        cables, layout = self._prices.cables, self._layout
        least = least_network_cost(cables, layout.x_m, layout.y_m) if cables else 0.0
        return self._judged(self._with_cables(least))

    def _judged(self, figures: dict[str, Any]) -> float:
        goal = self._problem.goal
        value = figures[goal.figure]
        return -goal.sign * math.inf if value is None or math.isnan(value) else float(value)

    def _with_cables(self, cable_cost: float) -> dict[str, float]:
        problem, prices, layout, site = (
            self._problem,
            self._prices,
            self._layout,
            self._problem.site,
        )
        new, owners = problem.turbines_of(layout), participants(problem, layout)
        foundations = prices.foundations(site.depth if site else None, layout.x_m, layout.y_m)
        parts = {
            "turbine_cost": sum(turbine.cost for turbine in new),
            "site_cost": site.land_under(layout)[0].sum() if site else 0,
            "foundation_cost": foundations.sum(),
            "cable_cost": cable_cost,
            "owner_fees": sum(site.terms(name).fee for name in owners) if site else 0,
            "fixed_cost": prices.fixed_cost,
        }
        capital, energy = sum(parts.values()), self._power_kw * prices.mwh_per_kw
        upkeep = sum(map(prices.upkeep, [*new, *problem.turbines_of(problem.built)]))
        income = (prices.price_per_mwh or math.nan) * energy
        return {
            "lcoe_per_mwh": (prices.annuity * capital + upkeep)
            / (energy if energy > 0 else math.nan),
            "npv": (income - upkeep) / prices.annuity - capital,
            "capital": capital,
            **parts,
            "upkeep_per_year": upkeep,
            "energy_mwh": energy,
        }
