"""What one layout costs and earns."""

import math
from functools import cached_property
from typing import Any

from wflo.models.economics.network import Network
from wflo.models.economics.prices import Economics
from wflo.models.economics.routing import route
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.violations import participants


class Accounts:
    """A layout's network and figures, worked out when they are first asked for.

    Built turbines add their energy and their upkeep. Their capital is spent, and they are taken to
    be connected already.
    """

    def __init__(
        self, problem: Problem, prices: Economics, layout: Layout, power_kw: float
    ) -> None:
        self._problem, self._prices, self._layout, self._power_kw = (
            problem,
            prices,
            layout,
            power_kw,
        )

    @cached_property
    def network(self) -> Network | None:
        """The cables of the new turbines; None if the case has none, or if none were found."""
        site, cables = self._problem.site, self._prices.cables
        exclusions = site.area.exclusions if site and site.area else ()
        return cables and route(cables, exclusions, self._layout.x_m, self._layout.y_m)

    @property
    def unrouted(self) -> bool:
        """Whether the router found no network, so that the layout has no price."""
        return self._prices.cables is not None and self.network is None

    @cached_property
    def figures(self) -> dict[str, Any]:
        """The costs that add up to `capital`, and what follows from them. Unknowns are None."""
        problem, prices, layout, network = self._problem, self._prices, self._layout, self.network
        site, new = problem.site, problem.turbines_of(layout)
        parts = {
            "turbine_cost": sum(turbine.cost for turbine in new),
            "site_cost": site.land_under(layout)[0].sum() if site else 0,
            "foundation_cost": prices.foundations(
                site.depth if site else None, layout.x_m, layout.y_m
            ).sum(),
            "cable_cost": network.cost if network else math.nan if self.unrouted else 0,
            "owner_fees": sum(site.terms(n).fee for n in participants(problem, layout))
            if site
            else 0,
            "fixed_cost": prices.fixed_cost,
        }
        capital, energy = sum(parts.values()), self._power_kw * prices.mwh_per_kw
        upkeep = sum(map(prices.upkeep, [*new, *problem.turbines_of(problem.built)]))
        found = {
            "lcoe_per_mwh": (prices.annuity * capital + upkeep) / energy
            if energy > 0
            else math.nan,
            "npv": ((prices.price_per_mwh or math.nan) * energy - upkeep) / prices.annuity
            - capital,
            "capital": capital,
            **parts,
            "cable_length_m": network.lengths_m.sum() if network else parts["cable_cost"],
            "upkeep_per_year": upkeep,
            "energy_mwh": energy,
        }
        known = {name: None if math.isnan(value) else float(value) for name, value in found.items()}
        return {**known, "currency": prices.currency}
