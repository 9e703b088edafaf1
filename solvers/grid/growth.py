"""Adding the best candidate, one at a time."""

import numpy as np

from wflo.models.checks import Ints
from wflo.models.tables.build import Tables
from wflo.models.tables.rules import is_feasible
from wflo.solvers.grid.farm import Farm, add, fill_gains, load
from wflo.solvers.grid.starts import Packing

_PAIRS_PER_STEP = 40_000
_LEAST_WIDTH = 64


class Growth:
    """A set that grows from `start` and breaks no upper limit.

    In a large problem, a step scores only the candidates whose last known gain is highest.
    """

    def __init__(self, tables: Tables, farm: Farm, start: Ints) -> None:
        self.tables, self.farm, self.packing = tables, farm, Packing(tables.rules)
        self.packing.fill(start, len(tables.candidates))
        self.evaluations, self._gain = 0, tables.wakes.gain.copy()
        load(tables.wakes, tables.rules, farm, self.packing.chosen)

    @property
    def complete(self) -> bool:
        """Whether the set is feasible."""
        return is_feasible(self.tables.rules, self.packing.chosen)

    def step(self, per_cost: bool = False) -> bool:
        """Add the candidate that gains most, perhaps for its cost. False if none fits.

        Rows that are too low are served first, and money is kept back for the least count.
        """
        wakes, packing = self.tables.wakes, self.packing
        options = packing.fitting(np.arange(len(self._gain)))
        wanted = packing.wanted(options)
        options = packing.affordable(wanted if len(wanted) else options)
        if not len(options):
            return False
        weight = 1 / (packing.outlay(options) + 1e-9) if per_cost else np.ones(len(options))
        width = max(_PAIRS_PER_STEP // (len(packing.members) + 1), _LEAST_WIDTH)
        likely = np.sort(np.argsort(-self._gain[options] * weight, kind="stable")[:width])
        options, gains = options[likely], np.empty(len(likely))
        fill_gains(wakes, self.farm, options, gains)
        self._gain[options], self.evaluations = gains, self.evaluations + len(options)
        worth = gains * weight[likely]
        # Ties go to the first candidate, whatever the rounding errors.
        best = options[np.argmax(worth >= worth.max() - 1e-9 * abs(worth.max()))]
        packing.add(best)
        add(wakes, self.tables.rules, self.farm, best)
        return True
