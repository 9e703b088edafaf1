"""Power and thrust against wind speed."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from wflo.models.checks import Floats, column, number, positive, same_length, store
from wflo.models.errors import InputError

NO_CUT_OUT_MS = 1000.0


@dataclass(frozen=True, eq=False)
class Curve:
    """A turbine's power and thrust. Build one with `Curve.table` or `Curve.cubic`.

    Power is a cubic on each interval between `speed_ms[k]` and `speed_ms[k + 1]`:
    ``sum(pieces[k, m] * (u - speed_ms[k]) ** m)``, and 0 outside the first and last speed. One
    form for tables and formulas lets the bounds enclose any curve exactly. `ct` is one number,
    which holds at every speed, or a value per speed, interpolated and 0 outside.
    """

    speed_ms: Floats
    pieces: Floats
    ct: Floats

    def __post_init__(self) -> None:
        speed = _rising(self.speed_ms)
        pieces = column("pieces", np.ravel(self.pieces))
        if pieces.size != 4 * (len(speed) - 1):
            raise InputError("pieces needs four coefficients per interval of speed_ms")
        ct = column("ct", self.ct, 0, 1)
        if len(ct) != 1:
            same_length(speed_ms=speed, ct=ct)
        store(self, speed_ms=speed, pieces=pieces.reshape(-1, 4), ct=ct)

    @classmethod
    def table(cls, speed_ms: ArrayLike, power_kw: ArrayLike, ct: ArrayLike) -> "Curve":
        """A table, interpolated linearly."""
        speed, power = _rising(speed_ms), column("power_kw", power_kw, 0)
        same_length(speed_ms=speed, power_kw=power)
        pieces = np.zeros((len(speed) - 1, 4))
        pieces[:, 0], pieces[:, 1] = power[:-1], np.diff(power) / np.diff(speed)
        return cls(speed, pieces, column("ct", ct))

    @classmethod
    def cubic(
        cls,
        coefficient: float,
        ct: float,
        *,
        cut_in_ms: float = 0.0,
        rated_ms: float | None = None,
        cut_out_ms: float | None = None,
        origin_ms: float = 0.0,
    ) -> "Curve":
        """``coefficient * (u - origin_ms) ** 3`` kW from cut-in, and constant above rated speed."""
        c = positive("coefficient", coefficient)
        start = number("cut_in_ms", cut_in_ms, number("origin_ms", origin_ms, 0))
        end = NO_CUT_OUT_MS if cut_out_ms is None else number("cut_out_ms", cut_out_ms, start)
        rated = end if rated_ms is None else number("rated_ms", rated_ms, start, end)
        a = start - origin_ms
        speeds, pieces = [start, rated], [[c * a**3, 3 * c * a**2, 3 * c * a, c]]
        if rated < end:
            speeds.append(end)
            pieces.append([c * (rated - origin_ms) ** 3, 0, 0, 0])
        return cls(np.array(speeds), np.array(pieces), np.array([number("ct", ct, 0, 1)]))

    def power_kw(self, speed_ms: ArrayLike) -> Floats:
        """Power at each hub speed."""
        u = np.asarray(speed_ms, dtype=float)
        k = np.searchsorted(self.speed_ms[1:-1], u, side="right")
        t, c = u - self.speed_ms[k], self.pieces.T
        power = c[0][k] + t * (c[1][k] + t * (c[2][k] + t * c[3][k]))
        return np.where((u >= self.speed_ms[0]) & (u <= self.speed_ms[-1]), power, 0.0)

    def thrust(self, speed_ms: ArrayLike) -> Floats:
        """The thrust coefficient at each hub speed."""
        u = np.asarray(speed_ms, dtype=float)
        if len(self.ct) == 1:
            return np.full(u.shape, self.ct[0])
        return np.interp(u, self.speed_ms, self.ct, left=0.0, right=0.0)

    @property
    def rated_kw(self) -> float | None:
        """The highest power, or None for a formula with no cap."""
        if self.speed_ms[-1] >= NO_CUT_OUT_MS and self.pieces[-1, 1:].any():
            return None
        return float(self.power_kw(self.speed_ms).max())

    @property
    def rises_to_ms(self) -> float:
        """A speed up to which the power is sure never to fall."""
        width, starts = np.diff(self.speed_ms), self.pieces[:, 0]
        ends = (self.pieces * width[:, None] ** np.arange(4)).sum(axis=1)
        falls = self.pieces.min(axis=1) < 0
        falls[:-1] |= starts[1:] < ends[:-1] * (1 - 1e-14)
        return float(self.speed_ms[falls.argmax() if falls.any() else -1])

    def scaled(self, factor: float) -> "Curve":
        """The same curve with `factor` times the power."""
        return replace(self, pieces=self.pieces * factor)


def _rising(speed_ms: ArrayLike) -> Floats:
    speed = column("speed_ms", speed_ms, 0)
    if len(speed) < 2:
        raise InputError("speed_ms needs at least two speeds")
    for index in np.flatnonzero(np.diff(speed) <= 0):
        raise InputError(
            f"speed_ms must rise, but entry {index + 2} is {speed[index + 1]:g} "
            f"after {speed[index]:g}"
        )
    return speed
