"""The greatest share of its speed that any turbine can lose, which limits its thrust."""

import math

import numpy as np

from wflo.models.checks import TOLERANCE_M, Floats, Ints
from wflo.models.jit import inner, kernel
from wflo.models.problem import Problem
from wflo.models.tables.candidates import Candidates
from wflo.models.turbine import Turbine
from wflo.models.wakes.compiled import WakeKernel, kernel_of, least, reach, weight_of
from wflo.models.wakes.model import Pair
from wflo.models.wakes.superposition import deficit_of
from wflo.models.wind import downwind

_THRUST_STEPS = np.array([0.0, 0.5, 0.75, 0.9, 0.96, 1.0])
_UNREACHED = 2e-8
_MOST_WORK = 1e9
_CELLS_PER_SPACING = 10
_MOST_CELLS = 300_000


def deepest_on(problem: Problem, candidates: Candidates) -> Floats | float:
    """For each distinct direction, a deficit that no layout of the candidates exceeds.

    Each source casts at most its greatest wake at any thrust, and a layout holds at most one of
    any sources that are all too near each other.
    """
    directions = np.unique(problem.wind.direction_deg)
    x, y, kinds = candidates.x_m, candidates.y_m, candidates.kinds
    if len(x) ** 2 * len(directions) > _MOST_WORK:
        return deepest_anywhere(problem, math.hypot(np.ptp(x), np.ptp(y)))
    within = _distance_kept(problem, kinds)
    if within is None:
        return 1.0
    wake, sizes = kernel_of(problem.wake, problem.wind.turbulence_intensity), _sizes(kinds)
    given = candidates.kind, sizes, _steps(problem), within, _sources(problem, len(x))
    sums = [
        _heaviest_target(wake, x * east + y * north, x * north - y * east, *given)
        for east, north in zip(*downwind(directions), strict=True)
    ]
    return _deficit(problem, kinds, np.array(sums), len(x))


def deepest_anywhere(problem: Problem, length_m: float) -> float:
    """A deficit that no layout exceeds whose turbines are at most `length_m` apart.

    The land upwind of a target is cut into cells, each with the greatest wake that it could cast.
    Sizes that `Sizing` allows are not covered, so such a problem gets 1.
    """
    kinds = (*problem.turbines, *problem.turbines_of(problem.built))
    kinds = tuple({*kinds, *problem.turbines_of(problem.neighbours)})
    within = _distance_kept(problem, kinds)
    if within is None or within < 1 or any(kind.sizing for kind in kinds):
        return 1.0
    wake, sizes = kernel_of(problem.wake, problem.wind.turbulence_intensity), _sizes(kinds)
    side, heaviest = within / _CELLS_PER_SPACING, 0.0
    count = math.ceil(length_m / side) + 1
    if 2 * count**2 > 100 * _MOST_CELLS:
        return 1.0
    for target in range(len(sizes)):
        x, y, weight = _cells(wake, sizes, target, _steps(problem), side, count, within)
        if len(x) == _MOST_CELLS:
            return 1.0
        most = _sources(problem, len(x))
        heaviest = max(heaviest, _heaviest_set(x, y, weight, within - side * math.sqrt(2), most))
    return float(_deficit(problem, kinds, np.array(heaviest), 2 * count**2))


def _distance_kept(problem: Problem, kinds: tuple[Turbine, ...]) -> float | None:
    """What any two turbines keep between them; None if those that already stand do not."""
    least_m = problem.constraints.spacing.least_m(min(kind.diameter_m for kind in kinds))
    within = max(least_m - 2 * TOLERANCE_M, TOLERANCE_M / 2)
    groups = problem.built, problem.neighbours
    x, y = (np.concatenate([getattr(group, name) for group in groups]) for name in ("x_m", "y_m"))
    near = np.hypot(x - x[:, None], y - y[:, None]) < within
    return None if near.sum() > len(x) else within


def _sizes(kinds: tuple[Turbine, ...]) -> Floats:
    return np.array([(kind.radius_m, kind.hub_height_m, kind.curve.ct.max()) for kind in kinds])


def _steps(problem: Problem) -> Floats:
    return _THRUST_STEPS.copy() if problem.wake.shape_depends_on_thrust else np.ones(2)


def _sources(problem: Problem, room: int) -> int:
    most = problem.constraints.count_range[1]
    return room if most is None else most + len(problem.built) + len(problem.neighbours) - 1


def _deficit(problem: Problem, kinds: tuple[Turbine, ...], weights: Floats, room: int) -> Floats:
    """With room for wakes beyond their reach, and for a carried wake from a higher hub."""
    hubs = [kind.hub_height_m for kind in kinds]
    faster = (max(hubs) / min(hubs)) ** abs(problem.wind.shear * problem.wake.formula.carried)
    unreached = _UNREACHED * _sources(problem, room)
    return np.minimum((deficit_of(weights, problem.wake.squares) + unreached) * faster, 1.0)


@inner
def _pair(wake: WakeKernel, sizes: Floats, a: int, b: int, ct: float, ct_high: float) -> Pair:
    k = wake.k * sizes[a, 1] ** wake.k_height_exponent
    radius, hub = (sizes[a, 0], sizes[b, 0]), (sizes[a, 1], sizes[b, 1])
    return Pair(*radius, *hub, ct, ct_high, k, wake.turbulence, wake.settings)


@inner
def _greatest(
    wake: WakeKernel, top: Pair, steps: Floats, x_near: float, x_far: float, y: float
) -> float:
    """The greatest weight over these distances and all thrusts, by reversing the ranges."""
    most = 0.0
    for step in range(1, len(steps)):
        high, low = top.ct * steps[step], top.ct * steps[step - 1]
        pair = Pair(*top[:4], high, low, top.k, top.turbulence, top.settings)
        most = max(most, least(wake, x_far, x_near, y, pair))
    return weight_of(most, wake.squares)


@kernel
def _heaviest_target(
    wake: WakeKernel,
    along: Floats,
    across: Floats,
    kind: Ints,
    sizes: Floats,
    steps: Floats,
    within: float,
    most: int,
) -> float:
    x, y, weight = np.empty(len(kind)), np.empty(len(kind)), np.empty(len(kind))
    heaviest = 0.0
    for j in range(len(kind)):
        found = 0
        for a in range(len(sizes)):
            top = _pair(wake, sizes, a, kind[j], sizes[a, 2], sizes[a, 2])
            width, angle = reach(wake, top)
            slope = math.tan(angle)
            for i in range(len(kind)):
                u, v = along[j] - along[i], across[j] - across[i]
                felt = kind[i] == a and u > 0 and abs(v) < width + u * slope
                if felt and u * u + v * v >= within**2:
                    x[found], y[found], weight[found] = u, v, _greatest(wake, top, steps, u, u, v)
                    found += 1
        if weight[:found].sum() > heaviest:
            heaviest = max(heaviest, _heaviest_set(x, y, weight[:found], within, most))
    return heaviest


@kernel
def _cells(
    wake: WakeKernel, sizes: Floats, b: int, steps: Floats, side: float, count: int, within: float
) -> tuple[Floats, Floats, Floats]:
    """The centres and greatest weights of the cells from which a target of kind `b` is waked."""
    x, y, weight = np.empty(_MOST_CELLS), np.empty(_MOST_CELLS), np.zeros(_MOST_CELLS)
    found = 0
    for column in range(count):
        near, far = column * side, (column + 1) * side
        for row in range(-count, count + 1):
            aside = max(abs(row) - 0.5, 0.0) * side
            if found < _MOST_CELLS and math.hypot(far, (abs(row) + 0.5) * side) >= within:
                for a in range(len(sizes)):
                    top = _pair(wake, sizes, a, b, sizes[a, 2], sizes[a, 2])
                    width, angle = reach(wake, top)
                    if aside < width + far * math.tan(angle):
                        cast = _greatest(wake, top, steps, near, far, aside)
                        weight[found] = max(weight[found], cast)
                x[found], y[found] = near, row * side
                found += weight[found] > 0
    return x[:found], y[:found], weight[:found]


@kernel
def _heaviest_set(x: Floats, y: Floats, weight: Floats, within: float, most: int) -> float:
    """A bound on the weight of up to `most` points that are `within` or more apart.

    The heaviest point left starts a clique, which then takes every point that is nearer than
    `within` to all its members. A set has one point of each clique at most, and none heavier.
    """
    left, members, total = weight.copy(), np.empty(len(weight), np.int64), 0.0
    order = np.argsort(-weight)
    for rank, head in enumerate(order):
        if left[head] > 0 and most > 0:
            total, most, size = total + left[head], most - 1, 0
            for i in order[rank:]:
                joins = left[i] > 0
                for m in range(size if joins else 0):
                    if (x[i] - x[members[m]]) ** 2 + (y[i] - y[members[m]]) ** 2 >= within**2:
                        joins = False
                        break
                if joins:
                    members[size], left[i], size = i, 0.0, size + 1
    return total
