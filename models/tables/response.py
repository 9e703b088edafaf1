"""Response curves: from the sum of weights at a turbine to its power, or to a bound on its loss.

Curves are tabulated at even steps of ``sqrt(q)`` from 0 to 1, for the sum of weights `q`.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import entry_inline, kernel
from wflo.models.tables.classes import FlowClasses
from wflo.models.turbine import Turbine
from wflo.models.wakes.superposition import deficit_of, weight_of
from wflo.models.wind import Wind

STEPS = 1024
"""The steps of a curve, unless each candidate has its own."""

_BLOCK = 64


class Response(NamedTuple):
    """Curves by kind, flow class and step.

    `power` is about the expected power; it guides heuristics and bounds nothing.
    For a turbine whose true sums of weights are at least `q[d]`,

        true power <= top[kind] - sum(loss_at(kind, d, q[d])) <= top[kind] - sum(concave_at(...))

    `top` exceeds the no-wake power where a wake can bring a speed back below cut-out. Both losses
    are 0 at 0 and never fall as `q` grows; `concave` is also concave in `q`.
    """

    power: Floats
    top: Floats
    loss: Floats
    concave: Floats
    squares: bool = True

    def step_at(self, deficit: float) -> int:
        """The step that is nearest to a share of the speed lost."""
        return round(math.sqrt(weight_of(deficit, self.squares)) * (self.loss.shape[2] - 1))


@entry_inline
def interpolate(curves: Floats, kind: int, flow: int, q: float) -> float:
    """`Response.power` or `Response.loss` at the sum of weights `q`, linear in its root."""
    steps = curves.shape[2] - 1
    position = min(math.sqrt(max(q, 0.0)), 1.0) * steps
    step = min(int(position), steps - 1)
    low = curves[kind, flow, step]
    return low + (curves[kind, flow, step + 1] - low) * (position - step)


@entry_inline
def concave_at(concave: Floats, kind: int, flow: int, q: float) -> float:
    """`Response.concave` at the sum of weights `q`, linear in `q` between the steps."""
    steps = concave.shape[2] - 1
    position = min(max(q, 0.0), 1.0) * (steps * steps)
    step = min(int(math.sqrt(position)), steps - 1)
    low = concave[kind, flow, step]
    return low + (concave[kind, flow, step + 1] - low) * (position - step * step) / (2 * step + 1)


def concave_share(response: Response) -> float:
    """The share of a strong wake's loss that the concave minorant keeps."""
    step = response.step_at(0.25)
    loss, concave = response.loss[..., step].sum(), response.concave[..., step].sum()
    return float(concave / loss) if loss > 0 else 0.0


def build_response(
    wind: Wind,
    classes: FlowClasses,
    kinds: Sequence[Turbine],
    squares: bool = True,
    probability: Callable[[Ints], Floats] | None = None,
    steps: int = STEPS,
) -> Response:
    """Tabulate the curves, with every interpolation error taken outward.

    `probability` gives that of each wind state for some of `kinds`, where it is not the wind's own.

    A class's power is at most the weighted sum of its states' `_state_curves`. Taking the greatest
    value from each step onward makes that fall, and keeps it above the power at any larger deficit.
    Under a linear sum the chords of that envelope are linear in `q`. Read as linear in its root,
    step `k` gives at most ``1/(8k + 4)`` of its rise more loss, which `top` makes up for.
    """
    from scipy.sparse import csr_array

    flows, states = len(classes.direction_deg), np.arange(len(classes.scale))
    guide = classes.scale if classes.guide is None else classes.guide
    exact = np.ones(len(states)) if classes.exact is None else classes.exact
    deficit = deficit_of(np.linspace(0, 1, steps + 1) ** 2, squares)
    power, loss, concave = (np.empty((len(kinds), flows, steps + 1)) for _ in range(3))
    top = np.empty(len(kinds))
    for kind in dict.fromkeys(kinds):
        rows = np.column_stack([wind.speed_at(kind.hub_height_m), classes.scale, guide, exact])
        distinct, which = np.unique(rows, axis=0, return_inverse=True)
        curves = np.array([_state_curves(kind, deficit, *row) for row in distinct])
        mine = np.flatnonzero([other is kind for other in kinds])
        for some in np.array_split(mine, math.ceil(len(mine) / _BLOCK)):
            shares = probability(some) if probability else [wind.probability] * len(some)
            row = (np.arange(len(some))[:, None] * flows + classes.class_of).ravel()
            cells = np.ravel(shares), (row, np.tile(which, len(some)))
            mixture = csr_array(cells, (len(some) * flows, len(distinct)))
            power[some] = (mixture @ curves[:, 0]).reshape(len(some), flows, -1)
            upper = (mixture @ curves[:, 1]).reshape(len(some), flows, -1)
            upper = np.maximum.accumulate(upper[..., ::-1], axis=2)[..., ::-1]
            loss[some], top[some] = upper[..., :1] - upper, upper[..., 0].sum(axis=1)
            concave[some] = concave_minorant(loss[some])
            if not squares:
                top[some] += (np.diff(loss[some]) / (8 * np.arange(steps) + 4)).max(2).sum(1)
    return Response(power, top, loss, concave, squares)


def _state_curves(
    kind: Turbine, deficit: Floats, free: float, scale: float, guide: float, exact: bool
) -> tuple[Floats, Floats]:
    """One state's estimated power at each deficit, and values whose chords lie above its power.

    In each step the power exceeds its chord by no more than `_excess`. A state that is not exact
    may have any deeper wake, so it gets the greatest power at this or any lower speed.
    """
    # Padding with pieces of zero power turns cut-in and cut-out into ordinary breaks.
    breaks = np.concatenate([[-1e30], kind.curve.speed_ms, [1e30]])
    pieces = np.pad(kind.curve.pieces, ((1, 1), (0, 0)))
    speed = free * (1 - scale * deficit)
    upper = kind.curve.power_kw(speed)
    excess = _excess(breaks, pieces, speed, upper, bool(scale > 0 or not exact))
    upper += np.maximum(excess, np.append(0, excess[:-1]))
    if not exact:
        upper = np.maximum(np.maximum.accumulate(upper[::-1])[::-1], kind.curve.power_kw(0.0))
    return kind.curve.power_kw(free * np.maximum(1 - guide * deficit, 0)), upper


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
def concave_minorant(loss: Floats) -> Floats:
    """For each rising loss, a function below it that is concave in `q` and 0 at 0.

    Take the loss's concave hull. Where the loss dips under the hull, pass a line through the dip,
    with the hull's slope but no steeper than the ray from the origin. The least of the hull and
    these lines is concave, rising and at most the loss at every step. Between steps it is a chord
    in `q`, which lies below the loss's chord in ``sqrt(q)``.
    """
    concave, q = np.zeros_like(loss), np.arange(float(loss.shape[2])) ** 2
    for kind in range(loss.shape[0]):
        for flow in range(loss.shape[1]):
            curve, least = loss[kind, flow], concave[kind, flow]
            if flow and (curve == loss[kind, flow - 1]).all():
                for step in range(len(q)):
                    least[step] = concave[kind, flow - 1, step]
                continue
            hull = _concave_hull(q, curve)
            for step in range(len(q)):
                least[step] = hull[step]
            for dip in range(1, len(q) - 1):
                if curve[dip] < least[dip]:
                    slope = min((hull[dip + 1] - hull[dip]) / (2 * dip + 1), curve[dip] / q[dip])
                    for step in range(1, len(q)):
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
