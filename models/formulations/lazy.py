"""The cuts that one layout breaks while its losses stand at 0."""

import numpy as np

from wflo.models.checks import Ints
from wflo.models.formulations.cuts import chain_cuts, exact_cuts, losses_of, relief_cuts
from wflo.models.formulations.layout_program import values_of
from wflo.models.formulations.program import Rows, stacked
from wflo.models.tables.build import Tables

_CUT_TERMS = 150
_TIGHT = 1e-8
"""A cut is taken if it raises a loss by this share of the greatest turbine's power."""


def lazy_cuts(tables: Tables, chosen: Ints, cutoff: float) -> Rows:
    """Cuts for a feasible layout, taking the weaker kinds only where they are needed.

    Exact cuts are dense and say little of other layouts, so they are left out if the layout falls
    below `cutoff` without them.
    """
    size, tolerance = len(tables.candidates), _TIGHT * float(tables.wakes.response.top.max())
    values = values_of(tables, chosen, np.zeros(len(chosen)))

    def broken(cuts: Rows) -> Rows:
        """The cuts that the values break. Their losses are raised to keep them."""
        excess = cuts.excess(values)
        which = np.flatnonzero(excess > tolerance)
        taken = cuts.take(which)
        # A cut's loss column is its last.
        values[taken.matrix.indices[taken.matrix.indptr[1:] - 1]] += excess[which]
        return taken

    cuts = [
        broken(chain_cuts(tables, chosen, values[:size], len(chosen) + _CUT_TERMS)),
        broken(relief_cuts(tables, chosen)),
    ]
    score = tables.wakes.gain[chosen].sum() - values[-size:].sum()
    if tables.exact and score >= cutoff - tolerance:
        cuts.append(broken(exact_cuts(tables, chosen, losses_of(tables, chosen))))
    return stacked("lazy_cuts", cuts)
