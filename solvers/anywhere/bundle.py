"""A proximal bundle method, for a concave function of a few prices that has many corners."""

import numpy as np

from wflo.models.checks import Floats
from wflo.models.jit import kernel

_PLANES_PER_PRICE, _MOVES = 3, 3000


class Bundle:
    """Past slopes give planes above the function. The next `prices` are best under them.

    They stay near the best so far, the `centre`, by about `stride` times a slope.
    """

    def __init__(self, prices: Floats, stride: float) -> None:
        self.centre = self.prices = prices
        self.value, self.hoped, self._stride = -np.inf, np.inf, stride
        self._heights, self._weight = np.empty(0), np.empty(0)
        self._slopes = np.empty((0, len(prices)))

    def update(self, value: float, slope: Floats) -> None:
        """Take the function and its slope at `prices`, and move them."""
        first, gain = not len(self._weight), value - self.value
        if not first:
            self._stride *= (
                2.0 if gain > 0.5 * (self.hoped - self.value) else 1 if gain > 0 else 0.9
            )
        if gain > 0:
            self.centre, self.value = self.prices, value
        kept = np.argsort(self._weight, kind="stable")[-_PLANES_PER_PRICE * len(slope) :]
        self._heights = np.append(self._heights[kept], value - slope @ self.prices)
        self._slopes = slopes = np.vstack([self._slopes[kept], slope])
        self._weight = np.append(self._weight[kept], float(first))
        self._weight /= self._weight.sum()
        _mix(self._heights + slopes @ self.centre, self._stride * slopes @ slopes.T, self._weight)
        self.prices = self.centre + self._stride * self._weight @ slopes
        self.hoped = float((self._heights + slopes @ self.prices).min())


@kernel
def _mix(heights: Floats, gram: Floats, weight: Floats) -> None:
    """Make ``heights @ w + w @ gram @ w / 2`` least, moving weight from dear planes to cheap."""
    slope = heights + (gram * weight).sum(axis=1)
    for _ in range(_MOVES):
        to, away = int(slope.argmin()), int(weight.argmax())
        for k in range(len(weight)):
            away = k if weight[k] > 0 and slope[k] > slope[away] else away
        bend = gram[to, to] + gram[away, away] - 2 * gram[to, away]
        moved = min(weight[away], (slope[away] - slope[to]) / max(bend, 1e-300))
        weight[to] += moved
        weight[away] -= moved
        for k in range(len(weight)):
            slope[k] += moved * (gram[to, k] - gram[away, k])
