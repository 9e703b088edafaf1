"""The least and the greatest wakes between candidates, from the wake model's plain formula."""

import math
from itertools import pairwise

import numpy as np

from wflo.models.checks import TOLERANCE_M, Floats, Ints
from wflo.models.wakes.bell import peak
from wflo.models.wakes.superposition import deficit_of, weight_of
from wflo.models.wind import downwind
from wflo.verify.choices import Choices

_THRUST_STEPS = (0.0, 0.25, 0.5, 0.75, 0.9, 0.96, 1.0)
_UNREACHED = 2e-8
"""A wake is below this beyond its model's `reach`."""


class Casting:
    """Candidates of one `kind` have the same turbine, which `kinds` lists, and the same owner."""

    def __init__(self, choices: Choices) -> None:
        problem, self._choices = choices.problem, choices
        self._wake, self._turbulence = problem.wake, problem.wind.turbulence_intensity
        own = len(choices.turbines) - len(problem.neighbours)
        listed = [*problem.turbines, *choices.turbines]
        keys = [
            (t.name, t.hub_height_m, t.diameter_m, k - len(problem.turbines) < own)
            for k, t in enumerate(listed)
        ]
        turbine_of = dict(zip(keys, listed, strict=True))
        number = {key: kind for kind, key in enumerate(turbine_of)}
        self.kinds, self.own = list(turbine_of.values()), [key[3] for key in turbine_of]
        self.kind = np.array([number[key] for key in keys[len(problem.turbines) :]], int)
        self._sizes = np.array([(kind.radius_m, kind.hub_height_m) for kind in self.kinds]).T
        self._top = np.array([kind.curve.ct.max() for kind in self.kinds])
        reaches = [
            self._wake.formula.reach(self._wake.pair(a, b, ct, self._turbulence))
            for a, ct in zip(self._sizes.T, self._top, strict=True)
            for b in self._sizes.T
        ]
        self._reach = max(a for a, _ in reaches), math.tan(max(t for _, t in reaches))

    def deficits(
        self, target: int, direction_deg: Floats, ct: Floats, other: Floats
    ) -> tuple[Ints, Ints, Floats]:
        """Directions, sources and deficits on a target. Thrusts are by direction and kind.

        At any thrust `c` from `ct` up to `other`, the deficit is at least ``c / ct`` times this.
        If `other` is the lesser, no thrust between them gives more than this. That is so of a cone,
        which thrust deepens more than in proportion, and widens. A bell's profile is least where it
        is narrowest. Its peak is least where it is widest, and convex in thrust until it reaches 1.
        """
        choices, formula = self._choices, self._wake.formula
        east, north = (part[:, None] for part in downwind(direction_deg))
        dx, dy = choices.x_m[target] - choices.x_m, choices.y_m[target] - choices.y_m
        x, y = dx * east + dy * north, dx * north - dy * east
        felt = (x > TOLERANCE_M) & (np.abs(y) < self._reach[0] + self._reach[1] * x)
        row, source = np.nonzero(felt & ~choices.conflict[target] & (ct > 0)[:, self.kind])
        x, y, kind = x[row, source], y[row, source], self.kind[source]
        ct, other, mine = ct[row, kind], other[row, kind], self._sizes[:, self.kind[target]]
        pair = self._wake.pair(tuple(self._sizes[:, kind]), tuple(mine), ct, self._turbulence)
        lost = formula.deficit(x, y, pair)
        if formula.width and (ct != other).any():
            most = np.minimum(peak(formula.width(x, other, pair), pair), ct / np.maximum(ct, other))
            lost = lost * most / np.maximum(peak(formula.width(x, ct, pair), pair), 1e-300)
        return row, source, lost

    def deepest(self, direction_deg: Floats) -> Floats:
        """For each direction, a share of its speed that no turbine loses more than.

        Each source casts at most its greatest wake at any thrust. The heaviest source that is left
        starts a clique, of which a layout holds one at most, and so on.
        """
        choices, wake, rows = self._choices, self._wake, np.arange(len(direction_deg))
        steps = _THRUST_STEPS if wake.shape_depends_on_thrust else (0.0, 1.0)
        top, heaviest = np.tile(self._top, (len(rows), 1)), np.zeros(len(rows))
        for target in range(len(self.kind)):
            left, total = np.zeros((len(rows), len(self.kind))), np.zeros(len(rows))
            for low, high in pairwise(steps):
                row, source, lost = self.deficits(target, direction_deg, top * high, top * low)
                left[row, source] = np.maximum(left[row, source], weight_of(lost, wake.squares))
            for _ in range(choices.counts.stop - 2):
                if (total + left.sum(axis=1) <= heaviest).all():
                    break
                total, joining = total + left.max(axis=1), left.copy()
                while joining.any():
                    member = joining.argmax(axis=1)
                    left[rows, member] -= joining[rows, member]
                    joining *= choices.conflict[member]
                heaviest = np.maximum(heaviest, total)
        hubs, shear = self._sizes[1], choices.problem.wind.shear
        faster = (hubs.max() / hubs.min()) ** abs(shear * wake.formula.carried)
        unreached = _UNREACHED * choices.counts.stop
        return np.minimum((deficit_of(heaviest, wake.squares) + unreached) * faster, 1.0)
