"""Tolls: multipliers that turn the budget, the zones and the noise limits into charges."""

import numpy as np

from wflo.models.checks import Floats
from wflo.models.tables.rules import Rules


def side_rows(rules: Rules) -> tuple[Floats, Floats]:
    """The rules that can bind, as ``rows @ x <= limits``. Owners' fees are left out."""
    rows = np.vstack([rules.cost, rules.rows, -rules.rows])
    limits = np.concatenate([[rules.budget], rules.row_max + 1e-9, 1e-9 - rules.row_min])
    binding = np.maximum(rows, 0).sum(axis=1) > limits
    return rows[binding], limits[binding]
