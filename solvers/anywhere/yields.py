"""The most power, and the least loss to wakes, that a turbine can have anywhere in a cell."""

from dataclasses import replace
from itertools import product

import numpy as np

from wflo.models.checks import TOLERANCE_M, Floats, Ints
from wflo.models.problem import Problem
from wflo.models.tables.classes import FlowClasses, flow_classes
from wflo.models.tables.deepest import deepest_anywhere
from wflo.models.tables.response import Response, build_response
from wflo.models.turbine import Turbine
from wflo.models.wind import Wind

_STEPS = 256
_MOST_CLASSES = 1500
_MINOR = 0.05
"""Under a wind map, a class with less than this share of its direction's loss is left out."""


class Yields:
    """With `(top, felt)` from `over`, a turbine under sums of weights `q[c]` has a power of at most

        top - sum(felt[direction of c] * interpolate(loss, kind, c, q[c]))

    The first `offered` of `kinds` are new. One whose size is open gets the power of its largest
    rotor in its fastest wind, `casts` no wake and feels none.
    """

    def __init__(self, problem: Problem, kinds: tuple[Turbine, ...], span_m: float) -> None:
        wind, wake, offered = problem.wind, problem.wake, len(problem.turbines)
        self.problem, self.kinds = problem, kinds
        self.casts = np.array([k >= offered or not kind.sizing for k, kind in enumerate(kinds)])
        deepest = deepest_anywhere(problem, span_m) if wake.thrust == "local" else None
        classes = flow_classes(wind, wake, kinds, deepest)
        self.directions = np.unique(wind.direction_deg)
        if len(classes.ct) > max(len(self.directions), 0 if wind.map else _MOST_CLASSES):
            classes = flow_classes(wind, wake, kinds, deepest, merge=True)
        assert classes.ct_high is not None
        self.classes, self.thrusts = classes, np.dstack([classes.ct, classes.ct_high])
        self._tops: list[float] = []
        self._by_speed: list[tuple[Floats, Floats]] = []
        self.loss = np.array([self._respond(k) for k in range(len(kinds))])

    def _respond(self, k: int) -> Floats:
        """Note a kind's power, and return its loss by class."""
        kind, classes, wind = self.kinds[k], self.classes, self.problem.wind
        if not self.casts[k]:
            assert kind.sizing
            radius = max(kind.radius_m, kind.sizing.radius_m[1] + TOLERANCE_M)
            kind = kind.resized(self._heights(k)[-1 if wind.shear >= 0 else 0], 2 * radius)
            states = len(classes.scale)
            classes = classes._replace(scale=np.zeros(states), exact=np.zeros(states, bool))
        if wind.map:
            self._by_speed.append(self._speed_curves(kind, classes))
            wind = replace(wind, probability=self._good_wind(kind))
        response = build_response(wind, classes, [kind], self.problem.wake.squares, steps=_STEPS)
        self._tops.append(response.top[0])
        loss = response.loss[0] * self.casts[k]
        if wind.map:
            direction = np.searchsorted(self.directions, classes.direction_deg)
            usual = loss[:, response.step_at(0.25)]
            loss[usual < _MINOR * np.bincount(direction, usual)[direction]] = 0
        return loss

    def _heights(self, k: int) -> Floats:
        """The hub heights of a kind between which the wind is interpolated, in order."""
        kind, chart = self.kinds[k], self.problem.wind.map
        if self.casts[k] or not kind.sizing:
            return np.array([kind.hub_height_m])
        low, high = np.add(kind.sizing.hub_height_m, [-TOLERANCE_M, TOLERANCE_M])
        between = np.clip(chart.height_m if chart else [], low, high)
        return np.unique([kind.hub_height_m, low, high, *between])

    def _good_wind(self, kind: Turbine) -> Floats:
        """The mean wind of the site's better points. Any would do, but this loses least."""
        site, wind = self.problem.require_site(), self.problem.wind
        some = slice(None, None, 1 + len(site.x_m) // 300)
        probability = wind.probability_at(site.x_m[some], site.y_m[some], kind.hub_height_m)
        power = kind.curve.power_kw(wind.speed_at(kind.hub_height_m)) @ probability
        return probability[:, power >= np.quantile(power, 0.9)].mean(axis=1)

    def _speed_curves(self, kind: Turbine, classes: FlowClasses) -> tuple[Floats, Floats]:
        """The top and the loss of each speed. Classes treat all directions alike."""
        wind, found = self.problem.wind, list[Response]()
        assert classes.guide is not None and classes.exact is not None
        for state in np.unique(wind.speed_ms, return_index=True)[1]:
            one = [state]
            alone = Wind(np.zeros(1), wind.speed_at(kind.hub_height_m)[one], np.ones(1))
            first = np.zeros(1), classes.ct[:1], np.zeros(1, np.int64), classes.scale[one]
            own = FlowClasses(*first, None, classes.guide[one], classes.exact[one])
            found.append(
                build_response(alone, own, [kind], self.problem.wake.squares, None, _STEPS)
            )
        return np.array([r.top[0] for r in found]), np.array([r.loss[0, 0] for r in found])

    def over(self, boxes: Floats, kind: Ints) -> tuple[Floats, np.ndarray]:
        """For each box: the top, and by direction the share of the kind's loss that is felt."""
        top = np.array(self._tops)[kind]
        felt = np.ones((len(kind), len(self.directions)), np.float32)
        for k in np.unique(kind) if self.problem.wind.map else ():
            top[kind == k], felt[kind == k] = self._mapped(k, boxes[:, kind == k])
        return top, felt

    def _mapped(self, k: int, boxes: Floats) -> tuple[Floats, Floats]:
        """Between the map's lines all is multilinear, so its extremes lie at the `_corners`.

        A mean over Weibull bins is, summed by parts, one of the chances to exceed each bin's edge.
        Each chance rises with the scale and is monotone in the shape, so it too is extreme at ends.
        """
        wind, (tops, losses) = self.problem.wind, self._by_speed[k]
        assert wind.map
        x, y, box = _corners(boxes, wind.map.x_m, wind.map.y_m)
        values = np.array([wind.map.at(x, y, height) for height in self._heights(k)])
        first = np.searchsorted(box, np.arange(boxes.shape[1]))
        low = np.minimum.reduceat(values.min(axis=0), first, axis=1)[..., None]
        high = np.maximum.reduceat(values.max(axis=0), first, axis=1)[..., None]
        speeds = np.unique(wind.speed_ms)
        edges = np.append(speeds - 0.5, speeds[-1] + 0.5)
        least = np.exp(-np.maximum(*((edges / low[1]) ** ends[2] for ends in (low, high))))
        most = np.exp(-np.minimum(*((edges / high[1]) ** ends[2] for ends in (low, high))))

        def least_mean(by_speed: Floats, where: int | slice) -> Floats:
            rise = np.diff(by_speed, axis=0, prepend=0, append=0)
            return least[:, where] @ rise.clip(0) + most[:, where] @ rise.clip(None, 0)

        sector_top = -least_mean(-tops, slice(None))
        top = np.maximum.reduceat((values[:, 0] * sector_top[box]).sum(axis=2).max(axis=0), first)
        (sector, step, share), classes = wind.map_bins, self.classes
        felt = np.full((len(top), len(self.directions)), np.inf)
        direction, known = np.searchsorted(self.directions, classes.direction_deg), {}
        for flow in np.flatnonzero(self.loss[k, :, -1]):
            states, curve = np.flatnonzero(classes.class_of == flow), self.loss[k, flow]
            s, mine = sector[states[0]], np.isin(np.arange(len(speeds)), step[states])
            if (key := (s, mine.tobytes(), curve.tobytes())) not in known:
                loss = share * low[0, :, s] * least_mean(losses * mine[:, None], s)
                known[key] = (loss[:, curve > 0] / curve[curve > 0]).min(axis=1).clip(0)
            felt[:, direction[flow]] = np.minimum(felt[:, direction[flow]], known[key])
        return top * (1 + 1e-7), np.where(np.isinf(felt), 1, felt * (1 - 1e-6))


def _corners(boxes: Floats, x_m: Floats, y_m: Floats) -> tuple[Floats, Floats, Ints]:
    """The corners of the pieces into which some lines cut each box, and the box of each."""
    found: list[tuple[float, float, int]] = []
    for box, (west, south, east, north) in enumerate(boxes.T.tolist()):
        x = [west, *x_m[(x_m > west) & (x_m < east)], east]
        y = [south, *y_m[(y_m > south) & (y_m < north)], north]
        found += product(x, y, [box])
    points = np.array(found)
    return points[:, 0], points[:, 1], points[:, 2].astype(np.int64)
