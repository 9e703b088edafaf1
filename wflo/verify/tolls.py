"""Tolls: prices on the slack in the rows, and in cliques of conflicting candidates."""

import numpy as np

from wflo.models.checks import Floats
from wflo.verify.archive import Archive, Refuted
from wflo.verify.choices import ROUNDING
from wflo.verify.losses import OwnLosses
from wflo.verify.nodes import Subproblem


class TollCheck:
    """A feasible layout's sum over each of `rows` is at most its `allowance`.

    Both are a rule's, or a clique's, times a toll of at least 0. So adding the allowances and
    charging the entries can only raise a score.
    """

    def __init__(self, losses: OwnLosses, archive: Archive, name: str) -> None:
        choices, self._gain = losses.choices, losses.gain
        cliques = archive.ints(f"{name}.cliques", 0, 2, None, len(self._gain))
        for members in map(np.flatnonzero, cliques):
            if choices.conflict[np.ix_(members, members)].sum() < len(members) * (len(members) - 1):
                raise Refuted("a clique with a toll holds two candidates that do not conflict")
        toll = archive.floats(f"{name}.tolls", len(choices.rows) + len(cliques), low=0)
        limits = np.append(choices.limits(frozenset()), np.ones(len(cliques)))
        self.rows = (toll[:, None] * np.vstack([choices.rows, cliques]))[toll > 0]
        self.allowance = (toll * limits)[toll > 0]
        self.margin = ROUNDING * (np.abs(self.rows).sum() + np.abs(self.allowance).sum())

    def bounds(self, name: str, node: Subproblem) -> Floats:
        """For each member of the node's one group, the most that a layout with it scores.

        Without gains, a feasible layout is worth 0, so a bound below that shows that there is none.
        """
        (free, wanted), found = node.groups[0], []
        for net in (-self.rows.sum(axis=0), self._gain - self.rows.sum(axis=0)):
            best = np.sort(net[free])[::-1][:wanted]
            others = self.allowance.sum() + self.margin + net[node.placed].sum() + best[:-1].sum()
            found.append(others + np.minimum(net[free], best[-1]))
        return np.where(found[0] < 0, -np.inf, found[1])
