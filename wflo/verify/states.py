"""What each wind state has in common with its flow class, and its power under a given wake."""

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.models.curve import Curve
from wflo.models.problem import Problem
from wflo.models.wakes.model import induction
from wflo.verify.casting import Casting

_SAME = 1e-12
"""Thrusts this near count as one, since machines round the shear's power differently."""

_MOST_SCALE = 1e4
"""A greater factor would magnify the rounding of a deficit beyond the margins."""


def scales(
    problem: Problem, casting: Casting, class_of: Ints, low: Floats, high: Floats
) -> tuple[Floats, Bools]:
    """By state: a factor on its class's deficits that the true ones reach, and if they equal it.

    A class has a range of thrusts for each kind. Where thrust only scales a wake, the factor is the
    least ratio of inductions. Elsewhere it is that of thrusts, if the state's lie within the range.
    """
    wake, low, high = problem.wake, low[class_of], high[class_of]
    least, most, strength, idle = _thrusts(problem, casting)
    fits = np.ones(len(class_of), bool)
    if wake.shape_depends_on_thrust:
        fits = ((least >= low * (1 - _SAME)) & (most <= high * (1 + _SAME)) | (low == 0)).all(
            axis=1
        )
        strength, reference = least * (not wake.formula.carried), low
    else:
        high, reference = low, induction(low)
    ratio = np.divide(strength, reference, out=np.full(low.shape, np.inf), where=reference > 0)
    scale = np.where(fits & reference.any(axis=1), ratio.min(axis=1).clip(0, _MOST_SCALE), 0.0)
    equal = np.abs(strength - scale[:, None] * reference) <= _SAME * strength
    exact = (equal & (least == most) & (low == high)).all(axis=1) & (not wake.formula.carried)
    return scale * ~idle, exact | idle


def _thrusts(problem: Problem, casting: Casting) -> tuple[Floats, Floats, Floats, Bools]:
    """By state and kind: the least and most thrust and the least induction; and the idle states.

    Thrust is linear between a curve's speeds, so its extremes over a span lie at those or at the
    span's ends. A carried wake is weaker by its source's speed over its target's free one. If no
    kind has thrust at the free speed, no wake ever starts.
    """
    wind, wake, kinds = problem.wind, problem.wake, casting.kinds
    free = np.column_stack([wind.speed_at(kind.hub_height_m) for kind in kinds])
    at_free = np.column_stack([kind.curve.thrust(free[:, k]) for k, kind in enumerate(kinds)])
    least, most, strength = at_free.copy(), at_free.copy(), induction(at_free)
    if wake.thrust == "local" and (wake.formula.carried or any(len(k.curve.ct) > 1 for k in kinds)):
        directions, direction_of = np.unique(wind.direction_deg, return_inverse=True)
        deepest = casting.deepest(directions)[direction_of, None]
        edges = np.linspace(1, 0, 241 if wake.formula.carried else 2)
        for k, kind in enumerate(kinds):
            speed = free[:, k, None] * (1 - deepest * edges)
            ends = kind.curve.thrust(speed)
            lows, highs = np.minimum(ends[:, 1:], ends[:, :-1]), ends.max(axis=1)
            for knot in kind.curve.speed_ms:
                within = (speed[:, :-1] <= knot) & (knot <= speed[:, 1:])
                lows = np.where(within, np.minimum(lows, kind.curve.thrust(knot)), lows)
                highs = np.maximum(highs, within.any(axis=1) * kind.curve.thrust(knot))
            slowed = speed[:, :-1] / np.maximum(free.max(axis=1, keepdims=True), 1e-300)
            least[:, k], most[:, k] = lows.min(axis=1), highs
            strength[:, k] = (slowed**wake.formula.carried * induction(lows)).min(axis=1)
    return least, most, strength, at_free.max(axis=1) == 0


def power_above(curve: Curve, deficit: Floats, free: float, scale: float, exact: bool) -> Floats:
    """Values at a class's rising deficits, whose chords lie above one state's power.

    Power exceeds a step's chord by at most what it does at a break of the curve, from either side,
    plus ``h^2/8`` times its strongest downward curvature. Both ends are raised by that. The last
    value holds for any deeper wake too, and in a state that is not exact each does.
    """
    if exact and not scale:
        return np.full(len(deficit), curve.power_kw(free))
    speed, (_, _, square, cube) = free * (1 - scale * deficit[::-1]), curve.pieces.T
    bend = np.max([0 * cube, -2 * square, -2 * square - 6 * cube * np.diff(curve.speed_ms)])
    breaks = np.append(0, [np.nextafter(curve.speed_ms, u) for u in (0, curve.speed_ms, np.inf)])
    power, inside = curve.power_kw(np.maximum(speed, 0)), breaks[breaks < speed[-1]]
    rise = (curve.power_kw(inside) - np.interp(inside, speed, power)) * (inside > speed[0])
    excess = np.zeros(len(speed) + 1)
    np.maximum.at(excess, np.searchsorted(speed, inside), rise)
    excess[1:-1] += bend * np.diff(speed) ** 2 / 8
    power += np.maximum(excess[1:], excess[:-1])
    slower, step = np.linspace(0, max(speed[0], 0), len(speed), retstep=True)
    beyond = curve.power_kw(np.append(slower, breaks[breaks <= speed[0]])).max()
    power[0] = max(power[0], beyond + bend * step**2 / 8)
    return (power if exact else np.maximum.accumulate(power))[::-1]
