"""Moved to `wflo.models.economics`."""

from wflo.models.economics.goal import farm_cost
from wflo.models.economics.objective import KINDS, Objective
from wflo.models.economics.prices import HOURS_PER_YEAR

__all__ = ["HOURS_PER_YEAR", "KINDS", "Objective", "farm_cost"]
