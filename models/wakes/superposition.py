"""How the wakes on one turbine combine. Everything else sees only *weights*, which add."""

from typing import Any

import numpy as np

SUMS = {"rss": "a root sum of squares", "linear": "a linear sum"}


def weight_of(deficit: Any, squares: bool) -> Any:
    """The weight of one wake."""
    return deficit * deficit if squares else deficit


def deficit_of(weights: Any, squares: bool) -> Any:
    """The share of the speed lost under a sum of weights. From 1 on, the wind stands still."""
    return np.sqrt(weights) if squares else weights
