"""Response curves: from the sum of weights at a turbine to its power, or to a bound on its loss.

Curves are tabulated at `STEPS` even steps of the combined deficit ``s = sqrt(q)`` from 0 to 1.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats
from wflo.models.jit import entry_inline, kernel
from wflo.models.tables.classes import FlowClasses
from wflo.models.turbine import Turbine
from wflo.models.wind import Wind

STEPS = 1024


class Response(NamedTuple):
    """Curves by turbine kind, flow class and step.

    `power` is the expected power, exact at the steps; it guides heuristics and bounds nothing.
    For a turbine whose true sums of weights are at least `q[d]`,

        true power <= top[kind] - sum(loss_at(kind, d, q[d])) <= top[kind] - sum(concave_at(...))

    `top` exceeds the no-wake power where a wake can bring a speed back below cut-out. Both losses
    are 0 at 0 and never fall as `q` grows; `concave` is also concave in `q`.
    """

    power: Floats
    top: Floats
    loss: Floats
    concave: Floats


@entry_inline
def interpolate(curves: Floats, kind: int, flow: int, q: float) -> float:
    """`Response.power` or `Response.loss` at the sum of weights `q`, linear in the deficit."""
    position = min(math.sqrt(max(q, 0.0)), 1.0) * STEPS
    step = min(int(position), STEPS - 1)
    low = curves[kind, flow, step]
    return low + (curves[kind, flow, step + 1] - low) * (position - step)


@entry_inline
def concave_at(concave: Floats, kind: int, flow: int, q: float) -> float:
    """`Response.concave` at the sum of weights `q`, linear in `q` between the steps."""
    position = min(max(q, 0.0), 1.0) * (STEPS * STEPS)
    step = min(int(math.sqrt(position)), STEPS - 1)
    low = concave[kind, flow, step]
    return low + (concave[kind, flow, step + 1] - low) * (position - step * step) / (2 * step + 1)


def concave_share(response: Response) -> float:
    """The share of a strong wake's loss that the concave minorant keeps."""
    loss, concave = response.loss[..., STEPS // 4].sum(), response.concave[..., STEPS // 4].sum()
    return float(concave / loss) if loss > 0 else 0.0


def build_response(wind: Wind, classes: FlowClasses, kinds: Sequence[Turbine]) -> Response:
    """Tabulate the curves, with every interpolation error taken outward.

    In each step, a state's power exceeds its chord by no more than `_excess`, so the chords raised
    by the summed excess lie above the true power. Taking the greatest value from each step onward
    makes that envelope fall, and keeps it above the power at any larger deficit.
    """
    power = np.zeros((len(kinds), len(classes.direction_deg), STEPS + 1))
    upper = np.zeros_like(power)
    for index, kind in enumerate(kinds):
        # Padding with pieces of zero power turns cut-in and cut-out into ordinary breaks.
        breaks = np.concatenate([[-1e30], kind.curve.speed_ms, [1e30]])
        pieces = np.pad(kind.curve.pieces, ((1, 1), (0, 0)))
        states = np.column_stack([wind.speed_at(kind.hub_height_m), classes.scale])
        distinct, which = np.unique(states, axis=0, return_inverse=True)
        excess, beyond = np.zeros_like(power[index]), np.zeros(power.shape[1])
        for number, (free, scale) in enumerate(distinct):
            mine = which == number
            share = np.bincount(classes.class_of[mine], wind.probability[mine], power.shape[1])
            rows = np.flatnonzero(share)
            speed = free * (1 - scale * np.linspace(0, 1, STEPS + 1))
            values = kind.curve.power_kw(speed)
            above = _excess(breaks, pieces, speed, values, scale > 0)
            power[index, rows] += share[rows, None] * values
            excess[rows] += share[rows, None] * above
            beyond += share * (values[-1] + above[-1])
        upper[index] = power[index]
        upper[index, :, :-1] += excess[:, :-1]
        upper[index, :, 1:] = np.maximum(upper[index, :, 1:], power[index, :, 1:] + excess[:, :-1])
        upper[index, :, -1] = np.maximum(upper[index, :, -1], beyond)
    upper = np.maximum.accumulate(upper[:, :, ::-1], axis=2)[:, :, ::-1]
    loss = np.ascontiguousarray(upper[:, :, :1] - upper)
    return Response(power, upper[:, :, 0].sum(axis=1), loss, _concave_minorant(loss))


@kernel
def _excess(breaks: Floats, pieces: Floats, speed: Floats, power: Floats, waked: bool) -> Floats:
    """How far the power rises above its chord between each of the falling speeds and the next.

    The last entry is the rise above the last power at any lower speed. On each piece the
    difference is a cubic, which exceeds the greater of its ends by at most `h^2/8` times its
    strongest downward curvature.
    """
    excess = np.zeros(len(speed))
    for step in range(len(speed) if waked else 0):
        last = step == len(speed) - 1
        high, low = speed[step], 0.0 if last else speed[step + 1]
        slope = 0.0 if last or high <= low else (power[step] - power[step + 1]) / (high - low)
        for piece in range(len(pieces)):
            a, b = max(low, breaks[piece]), min(high, breaks[piece + 1])
            if a < b:
                c0, c1, c2, c3 = (
                    pieces[piece, 0],
                    pieces[piece, 1],
                    pieces[piece, 2],
                    pieces[piece, 3],
                )
                rise, bend = -1e300, 0.0
                for u in (a, b):
                    t = u - breaks[piece]
                    chord = power[step] + slope * (u - high)
                    rise = max(rise, c0 + t * (c1 + t * (c2 + t * c3)) - chord)
                    bend = max(bend, -2 * c2 - 6 * c3 * t)
                excess[step] = max(excess[step], rise + bend * (b - a) ** 2 / 8)
    return excess


@kernel
def _concave_minorant(loss: Floats) -> Floats:
    """For each rising loss, a function below it that is concave in `q` and 0 at 0.

    Take the loss's concave hull. Where the loss dips under the hull, pass a line through the dip,
    with the hull's slope but no steeper than the ray from the origin. The least of the hull and
    these lines is concave, rising and at most the loss at every step. Between steps it is a chord
    in `q`, which lies below the loss's chord in ``sqrt(q)``.
    """
    concave, q = np.zeros_like(loss), np.arange(STEPS + 1.0) ** 2
    for kind in range(loss.shape[0]):
        for flow in range(loss.shape[1]):
            curve, least = loss[kind, flow], concave[kind, flow]
            hull = _concave_hull(q, curve)
            for step in range(STEPS + 1):
                least[step] = hull[step]
            for dip in range(1, STEPS):
                if curve[dip] < least[dip]:
                    slope = min((hull[dip + 1] - hull[dip]) / (2 * dip + 1), curve[dip] / q[dip])
                    for step in range(1, STEPS + 1):
                        least[step] = min(least[step], curve[dip] + slope * (q[step] - q[dip]))
    return concave


@kernel
def _concave_hull(x: Floats, y: Floats) -> Floats:
    """The least concave function above the points, at each `x`."""
    corners, top = np.zeros(len(x), np.int64), 0
    for c in range(1, len(x)):
        while top > 0:
            a, b = corners[top - 1], corners[top]
            if (y[b] - y[a]) * (x[c] - x[a]) > (y[c] - y[a]) * (x[b] - x[a]):
                break
            top -= 1
        top += 1
        corners[top] = c
    hull = y.copy()
    for side in range(top):
        a, b = corners[side], corners[side + 1]
        for c in range(a + 1, b):
            hull[c] = y[a] + (y[b] - y[a]) * (x[c] - x[a]) / (x[b] - x[a])
    return hull
