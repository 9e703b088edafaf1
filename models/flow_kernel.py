"""The true model, compiled: the same figures as `Flow`, for searches that need many of them."""

import math
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.flow import BEYOND_REACH
from wflo.models.jit import entry, inner_inline
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.wakes.compiled import WakeKernel, deficit_of, kernel_of, least, reach, weight_of
from wflo.models.wakes.model import Pair
from wflo.models.wind import downwind

_START, _CT, _CT_SLOPE = 4, 5, 6
_HUB, _RADIUS, _SPEEDUP = range(3)


class _Setting(NamedTuple):
    """Direction `d` has the states from `first[d]` to the next one's, in rising order of speed.

    `pieces[kind]` has a row for each piece of the curves: four coefficients of power, the speed at
    which it starts, and thrust there with its slope. Pieces without power stand at both ends.
    """

    wake: WakeKernel
    local: bool
    scales: bool
    carried: bool
    east: Floats
    north: Floats
    first: Ints
    speed: Floats
    pieces: Floats
    top_ct: Floats


class FastFlow:
    """Scores layouts of one problem. Threads may share one. It agrees with `evaluate` to 1e-7."""

    def __init__(self, problem: Problem) -> None:
        wind, wake, types = problem.wind, problem.wake, problem.types
        self._problem, self._order = problem, np.lexsort((wind.speed_ms, wind.direction_deg))
        directions, first = np.unique(wind.direction_deg[self._order], return_index=True)
        self._sizes = np.array([(kind.hub_height_m, kind.radius_m) for kind in types])
        self._setting = _Setting(
            kernel_of(wake, wind.turbulence_intensity),
            *(wake.thrust == "local", not wake.shape_depends_on_thrust, wake.formula.carried),
            *downwind(directions),
            np.append(first, len(self._order)),
            wind.speed_at(1.0)[self._order],
            _pieces(problem),
            np.array([kind.curve.ct.max() for kind in types]),
        )
        self._probability = wind.probability[None, self._order].copy()
        self._standing = [self._columns(group) for group in (problem.built, problem.neighbours)]

    def layout_kw(self, layout: Layout) -> float:
        """The mean power of the farm with these new turbines."""
        return self.power_kw(*self._columns(layout))

    def power_kw(
        self,
        x_m: Floats,
        y_m: Floats,
        kind: Ints,
        hub_m: Floats | None = None,
        radius_m: Floats | None = None,
    ) -> float:
        """Like `layout_kw`. `kind` indexes `Problem.types`, whose sizes hold unless given."""
        hub_m = self._sizes[kind, _HUB] if hub_m is None else hub_m
        radius_m = self._sizes[kind, _RADIUS] if radius_m is None else radius_m
        groups = (x_m, y_m, kind, hub_m, radius_m), *self._standing
        x, y, kind, hub, radius = (np.concatenate(column) for column in zip(*groups, strict=True))
        wind, setting, probability = self._problem.wind, self._setting, self._probability
        if wind.map:
            probability = wind.probability_at(x, y, hub)[self._order].T.copy()
        along = setting.east[:, None] * x + setting.north[:, None] * y
        across = setting.north[:, None] * x - setting.east[:, None] * y
        traits = np.column_stack([hub, radius, hub**wind.shear])
        work, power = np.empty((len(x) + 2, np.diff(setting.first).max())), np.zeros(len(x))
        _sweep(setting, along, across, along.argsort(), kind, traits, probability, work, power)
        power *= (radius / self._sizes[kind, _RADIUS]) ** 2
        return float(power[: len(x) - len(self._problem.neighbours)].sum())

    def _columns(self, layout: Layout) -> tuple[Floats, Floats, Ints, Floats, Floats]:
        turbines = self._problem.turbines_of(layout)
        names = [kind.name for kind in self._problem.types]
        kind = np.array([names.index(turbine.name) for turbine in turbines], np.int64)
        hub, radius = np.array([(t.hub_height_m, t.radius_m) for t in turbines]).reshape(-1, 2).T
        return layout.x_m, layout.y_m, kind, hub, radius


def _pieces(problem: Problem) -> Floats:
    curves = [kind.curve for kind in problem.types]
    table = np.zeros((len(curves), max(len(curve.speed_ms) for curve in curves) + 2, 7))
    for rows, curve in zip(table, curves, strict=True):
        speed, last = curve.speed_ms, len(curve.speed_ms)
        rows[1:last, :4], rows[1:last, _START] = curve.pieces, speed[:-1]
        rows[last, _START], rows[last + 1 :, _START] = np.nextafter(speed[-1], np.inf), np.inf
        if len(curve.ct) == 1:
            rows[:, _CT] = curve.ct
        else:
            rows[1:last, _CT] = curve.ct[:-1]
            rows[1:last, _CT_SLOPE] = np.diff(curve.ct) / np.diff(speed)
    return table


@entry
def _sweep(
    setting: _Setting,
    along: Floats,
    across: Floats,
    order: Ints,
    kind: Ints,
    traits: Floats,
    probability: Floats,
    work: Floats,
    power: Floats,
) -> None:
    """Take each direction's turbines upwind first: find one's speeds, and then cast its wakes."""
    count, wake = len(kind), setting.wake
    for d in range(len(setting.east)):
        free = setting.speed[setting.first[d] : setting.first[d + 1]]
        for j in range(count):
            for s in range(len(free)):
                work[j, s] = 0.0
        for rank in range(count):
            i = order[d, rank]
            share = probability[min(i, len(probability) - 1), setting.first[d] :]
            made, low, high = _respond(setting, kind[i], traits[i, _SPEEDUP], free, share, work, i)
            power[i] += made
            hub, radius, top = traits[i, _HUB], traits[i, _RADIUS], setting.top_ct[kind[i]]
            k = wake.k * hub**wake.k_height_exponent if wake.k_height_exponent else wake.k
            known, width, slope = -1.0, 0.0, 0.0
            for j in order[d, rank + 1 :]:
                sizes = radius, traits[j, _RADIUS], hub, traits[j, _HUB]
                rest = k, wake.turbulence, wake.settings
                if sizes[1] != known:
                    width, angle = reach(wake, Pair(*sizes, top, top, *rest))
                    known, slope = sizes[1], math.tan(angle)
                x, y = along[d, j] - along[d, i], across[d, j] - across[d, i]
                if abs(y) >= BEYOND_REACH * (width + x * slope):
                    continue
                ct, factor, weights = work[count], work[count + 1], work[j]
                ratio = 1 / traits[j, _SPEEDUP] if setting.carried else 1.0
                if setting.scales:
                    unit = least(wake, x, x, y, Pair(*sizes, 1.0, 1.0, *rest))
                    unit = weight_of(unit * ratio, wake.squares)
                    for s in range(np.uint64(low), np.uint64(high if unit else low)):
                        weights[s] += unit * factor[s]
                else:
                    for s in range(low, high):
                        lost = least(wake, x, x, y, Pair(*sizes, ct[s], ct[s], *rest))
                        weights[s] += weight_of(lost * ratio, wake.squares) * factor[s]


@inner_inline
def _respond(
    setting: _Setting, kind: int, speedup: float, free: Floats, share: Floats, work: Floats, i: int
) -> tuple[float, int, int]:
    """A turbine's power, and the span of states in which it casts a wake.

    The last two rows of `work` get its thrust, and the factor on its weights.
    """
    pieces, squares = setting.pieces[kind], setting.wake.squares
    weights, ct, factor = work[i], work[len(work) - 2], work[len(work) - 1]
    made, row, thrust_row, low, high = 0.0, 0, 0, len(free), 0
    for s in range(len(free)):
        weights[s] = free[s] * speedup * max(1 - deficit_of(weights[s], squares), 0.0)
    for s in range(len(free)):
        row = _row_at(pieces, row, weights[s])
        t, c = weights[s] - pieces[row, _START], pieces[row]
        made += share[s] * (c[0] + t * (c[1] + t * (c[2] + t * c[3])))
        speed = weights[s] if setting.local else free[s] * speedup
        thrust_row = row if setting.local else _row_at(pieces, thrust_row, speed)
        c = pieces[thrust_row]
        ct[s] = min(max(c[_CT] + (speed - c[_START]) * c[_CT_SLOPE], 0.0), 1.0)
        if ct[s] > 0:
            low, high = min(low, s), s + 1
    for s in range(len(free)):
        strength = 1 - math.sqrt(1 - ct[s]) if setting.scales else 1.0
        carried = weights[s] / max(free[s], 1e-300) if setting.carried else 1.0
        factor[s] = weight_of(strength * carried, squares)
    return made, low, high


@inner_inline
def _row_at(pieces: Floats, row: int, speed: float) -> int:
    while speed >= pieces[np.uint64(row + 1), _START]:
        row += 1
    while speed < pieces[np.uint64(row), _START]:
        row -= 1
    return row
