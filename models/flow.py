"""Wind speeds and power in a farm: the plain NumPy model behind every reported figure."""

import math
from collections.abc import Sequence

import numpy as np

from wflo.models.checks import TOLERANCE_M, Floats, Ints
from wflo.models.turbine import Turbine
from wflo.models.wakes.model import Pair, induction
from wflo.models.wakes.superposition import deficit_of, weight_of
from wflo.models.wakes.wake import Wake
from wflo.models.wind import Wind, downwind

_BLOCK_PAIRS = 200_000
BEYOND_REACH = 1.5
"""Wakes are followed this many times as far aside as they reach, where they are below rounding.

Any wake above that matters: it stops a turbine whose wind is exactly at its cut-in speed.
"""


class Flow:
    """The flow through turbines at given positions. Arrays have one row per wind state."""

    def __init__(
        self, wind: Wind, wake: Wake, turbines: Sequence[Turbine], x_m: Floats, y_m: Floats
    ) -> None:
        self._wind, self._wake, self._x, self._y = wind, wake, x_m, y_m
        self._kinds = {t: np.flatnonzero([t is u for u in turbines]) for t in set(turbines)}
        self._hub = np.array([turbine.hub_height_m for turbine in turbines])
        self._radius = np.array([turbine.radius_m for turbine in turbines])
        self.direction_deg, self.direction_of = np.unique(wind.direction_deg, return_inverse=True)
        self.free_ms = np.empty((len(wind.speed_ms), len(turbines)))
        for turbine, columns in self._kinds.items():
            self.free_ms[:, columns] = wind.speed_at(turbine.hub_height_m)[:, None]

    def probability(self) -> Floats:
        """The probability of each state at each hub."""
        return self._wind.probability_at(self._x, self._y, self._hub)

    def power_kw(self, speed_ms: Floats) -> Floats:
        """Each turbine's power at the given speeds."""
        power = np.empty_like(speed_ms)
        for turbine, columns in self._kinds.items():
            power[:, columns] = turbine.curve.power_kw(speed_ms[:, columns])
        return power

    def waked_ms(self) -> Floats:
        """The speed at each hub."""
        count, wake = len(self._x), self._wake
        weights = np.zeros_like(self.free_ms)
        block = max(1, _BLOCK_PAIRS // max(count, 1) ** 2)
        at_once = wake.thrust == "free" and not wake.shape_depends_on_thrust
        add = self._scaled_weights if at_once else self._weights_upwind_first
        for start in range(0, len(self.direction_deg) if count else 0, block):
            row = self.direction_of - start
            states = np.flatnonzero((row >= 0) & (row < block))
            along, across = self._geometry(self.direction_deg[start : start + block])
            weights[states] = add(along, across, row[states], self.free_ms[states])
        return self._slowed(self.free_ms, weights)

    def _geometry(self, direction_deg: Floats) -> tuple[Floats, Floats]:
        """Distances along and across the wind, by direction, source and target."""
        east, north = (part[:, None, None] for part in downwind(direction_deg))
        dx, dy = (v - v[:, None] for v in (self._x, self._y))
        return dx * east + dy * north, dx * north - dy * east

    def _pair(self, source: Ints, target: Ints, ct: Floats | float) -> Pair:
        sizes = ((self._radius[which], self._hub[which]) for which in (source, target))
        return self._wake.pair(next(sizes), next(sizes), ct, self._wind.turbulence_intensity)

    def _slowed(self, free_ms: Floats, weights: Floats) -> Floats:
        return free_ms * np.maximum(1 - deficit_of(weights, self._wake.squares), 0)

    def _scaled_weights(self, along: Floats, across: Floats, row: Ints, free: Floats) -> Floats:
        """Where free-stream thrust only scales a wake, its shape is worked out once, at CT = 1."""
        every, squares = np.arange(len(self._x)), self._wake.squares
        unit = self._wake.lost(along, across, self._pair(every[:, None], every, 1.0))
        weights = np.empty_like(free)
        for turbine, columns in self._kinds.items():
            weights[:, columns] = weight_of(
                induction(turbine.curve.thrust(free[:, columns])), squares
            )
        for direction, shape in enumerate(weight_of(unit, squares)):
            weights[row == direction] = weights[row == direction] @ shape
        return weights

    def _weights_upwind_first(
        self, along: Floats, across: Floats, row: Ints, free: Floats
    ) -> Floats:
        """Sums of weights, taking each source once all the wakes on it are known."""
        wake, weights, states = self._wake, np.zeros_like(free), np.arange(len(free))
        felt = (along > TOLERANCE_M) & (np.abs(across) < self._reach_m(along))
        kind = np.empty(len(self._x), int)
        for number, columns in enumerate(self._kinds.values()):
            kind[columns] = number
        for source in np.argsort(along[:, 0], axis=1)[row].T:
            speed = free[states, source]
            if wake.thrust == "local":
                speed = self._slowed(speed, weights[states, source])
            ct = np.empty(len(free))
            for number, turbine in enumerate(self._kinds):
                ct[kind[source] == number] = turbine.curve.thrust(speed[kind[source] == number])
            s, j = np.nonzero(felt[row, source] & (ct > 0)[:, None])
            at = row[s], source[s], j
            lost = wake.formula.deficit(along[at], across[at], self._pair(source[s], j, ct[s]))
            if wake.formula.carried:
                lost *= speed[s] / np.maximum(free[s, j], 1e-300)
            weights[s, j] += weight_of(lost, wake.squares)
        return weights

    def _reach_m(self, along: Floats) -> Floats:
        largest, ct = self._radius.max(), max(turbine.curve.ct.max() for turbine in self._kinds)
        hub = self._hub[self._wake.decay(self._hub).argmax()]
        pair = self._wake.pair((largest, hub), (largest, hub), ct, self._wind.turbulence_intensity)
        width, angle = self._wake.formula.reach(pair)
        return BEYOND_REACH * (width + along * math.tan(angle))
