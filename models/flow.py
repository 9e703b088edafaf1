"""Wind speeds and power in a farm: the plain NumPy model behind every reported figure."""

from collections.abc import Sequence

import numpy as np

from wflo.models.checks import Floats
from wflo.models.turbine import Turbine
from wflo.models.wake import Wake
from wflo.models.wind import Wind, downwind

_BLOCK_PAIRS = 200_000


class Flow:
    """The flow through turbines at given positions. Arrays have one row per wind state."""

    def __init__(
        self, wind: Wind, wake: Wake, turbines: Sequence[Turbine], x_m: Floats, y_m: Floats
    ) -> None:
        self._wake, self._turbines = wake, list(turbines)
        self._kinds = {t: np.flatnonzero([t is u for u in turbines]) for t in set(turbines)}
        self._x, self._y = x_m, y_m
        self._hub = np.array([turbine.hub_height_m for turbine in turbines])
        self._radius = np.array([turbine.radius_m for turbine in turbines])
        self._decay = wake.decay(self._hub)
        self.direction_deg, self.direction_of = np.unique(wind.direction_deg, return_inverse=True)
        self.free_ms = np.empty((len(wind.speed_ms), len(turbines)))
        for turbine, columns in self._kinds.items():
            self.free_ms[:, columns] = wind.speed_at(turbine.hub_height_m)[:, None]

    def power_kw(self, speed_ms: Floats) -> Floats:
        """Each turbine's power at the given speeds."""
        power = np.empty_like(speed_ms)
        for turbine, columns in self._kinds.items():
            power[:, columns] = turbine.curve.power_kw(speed_ms[:, columns])
        return power

    def waked_ms(self) -> Floats:
        """The speed at each hub."""
        count = len(self._turbines)
        squares = np.zeros_like(self.free_ms)
        block = max(1, _BLOCK_PAIRS // max(count, 1) ** 2)
        add = self._local_squares if self._wake.thrust == "local" else self._free_squares
        for start in range(0, len(self.direction_deg) if count else 0, block):
            row = self.direction_of - start
            states = np.flatnonzero((row >= 0) & (row < block))
            along, across = self._geometry(self.direction_deg[start : start + block])
            squares[states] = add(along, across, row[states], self.free_ms[states])
        return _slowed(self.free_ms, squares)

    def _geometry(self, direction_deg: Floats) -> tuple[Floats, Floats]:
        """Distances along and across the wind, by direction, source and target."""
        east, north = (part[:, None, None] for part in downwind(direction_deg))
        dx, dy, dz = (v - v[:, None] for v in (self._x, self._y, self._hub))
        return dx * east + dy * north, np.sqrt((dx * north - dy * east) ** 2 + dz**2)

    def _thrust(self, speed_ms: Floats) -> Floats:
        ct = np.empty_like(speed_ms)
        for turbine, columns in self._kinds.items():
            ct[:, columns] = turbine.curve.thrust(speed_ms[:, columns])
        return ct

    def _free_squares(self, along: Floats, across: Floats, row: np.ndarray, free: Floats) -> Floats:
        """Sums of squared deficits with thrust at the free-stream speed."""
        ct, radius, decay = self._thrust(free), self._radius, self._decay[:, None]
        squares = np.empty_like(free)
        if not self._wake.shape_depends_on_thrust:
            # Thrust only scales such a wake, so its shape is worked out once, at CT = 1.
            unit = self._wake.deficit(along, across, radius[:, None], radius, np.ones(1), decay)
            strength = (1 - np.sqrt(1 - ct)) ** 2
            for direction, shape in enumerate(unit**2):
                squares[row == direction] = strength[row == direction] @ shape
            return squares
        cases, case_of = np.unique(np.column_stack([row, ct]), axis=0, return_inverse=True)
        step = max(1, _BLOCK_PAIRS // len(radius) ** 2)
        for start in range(0, len(cases), step):
            part = cases[start : start + step]
            d, thrust = part[:, 0].astype(int), part[:, 1:, None]
            lost = self._wake.deficit(along[d], across[d], radius[:, None], radius, thrust, decay)
            states = (case_of >= start) & (case_of < start + step)
            squares[states] = (lost**2).sum(axis=1)[case_of[states] - start]
        return squares

    def _local_squares(
        self, along: Floats, across: Floats, row: np.ndarray, free: Floats
    ) -> Floats:
        """Sums of squared deficits with thrust at the waked speed, taking sources upwind first."""
        squares, states = np.zeros_like(free), np.arange(len(free))
        for source in np.argsort(along[:, 0], axis=1)[row].T:
            speed = _slowed(free[states, source], squares[states, source])
            ct = np.empty((len(free), 1))
            for turbine, columns in self._kinds.items():
                mine = np.isin(source, columns)
                ct[mine, 0] = turbine.curve.thrust(speed[mine])
            x, r = along[row, source], across[row, source]
            radius, decay = self._radius[source, None], self._decay[source, None]
            squares += self._wake.deficit(x, r, radius, self._radius, ct, decay) ** 2
        return squares


def _slowed(free_ms: Floats, squares: Floats) -> Floats:
    return free_ms * np.maximum(1 - np.sqrt(squares), 0)
