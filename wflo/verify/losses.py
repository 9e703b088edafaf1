"""Weights and losses. The certificate only says how to group the wind states and to tabulate."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from wflo.models.checks import Floats, Ints
from wflo.models.wakes.superposition import deficit_of, weight_of
from wflo.verify.archive import Archive, Refuted
from wflo.verify.casting import Casting
from wflo.verify.choices import ROUNDING, Choices
from wflo.verify.states import power_above, scales


class OwnLosses:
    """A layout scores at most, summed over its members `j`, ``gain[j]`` less a loss in each class.

    That loss is ``at(loss, curve[j], class, q)``, for the sum `q` of the members' weights on `j`.
    It is 0 at 0 and never falls, because it rests on the most power at this or any greater `q`.
    All that use these losses call `tick` as they work.
    """

    def __init__(
        self, choices: Choices, archive: Archive, tick: Callable[[], None] = lambda: None
    ) -> None:
        self.tick = tick
        problem, self.choices, self._casting = choices.problem, choices, Casting(choices)
        wind, kinds, kind = problem.wind, self._casting.kinds, self._casting.kind
        self._low = np.minimum(archive.floats("thrust_low", None, len(kinds), low=0), 1)
        self._high = np.clip(archive.floats("thrust_high", *self._low.shape), self._low, 1)
        self.classes, self._squares = len(self._low), problem.wake.squares
        class_of = archive.ints("class_of", 0, self.classes, len(wind.speed_ms))
        self._direction = np.zeros(self.classes)
        self._direction[class_of] = wind.direction_deg
        if (self._direction[class_of] != wind.direction_deg).any() or self.classes > len(class_of):
            raise Refuted("a flow class has no single direction")
        scale, exact = scales(problem, self._casting, class_of, self._low, self._high)
        # A smaller factor is valid too, and gives the curves that the prices were made for.
        given = archive.floats("scale", len(scale), low=0)
        lesser = given < scale * (1 - ROUNDING)
        scale, exact = np.where(lesser, given, scale), exact & ~lesser

        self.curve = np.arange(len(kind)) if wind.map else kind
        kind_of = kind if wind.map else np.arange(len(kinds))
        self.steps = int(archive.ints("deficit_steps", 1, 4097))
        self.knots = np.linspace(0, 1, self.steps + 1)
        self.deficit = deficit_of(self.knots**2, self._squares)
        self.loss = np.zeros((len(kind_of), self.classes, self.steps + 1))
        top = np.zeros(len(kind_of))
        for k in np.flatnonzero(self._casting.own).tolist() if len(kind) else ():
            hub, mine = kinds[k].hub_height_m, np.flatnonzero(kind_of == k)
            states = np.column_stack([wind.speed_at(hub), scale, exact])
            distinct, which = np.unique(states, axis=0, return_inverse=True)
            power = np.array([power_above(kinds[k].curve, self.deficit, *row) for row in distinct])
            for c in mine:
                place = np.array([c if wind.map else 0])
                shares = (
                    wind.probability_at(choices.x_m[place], choices.y_m[place], hub)[:, 0],
                    (class_of, which),
                )
                upper = sparse.csr_array(shares, (self.classes, len(distinct))) @ power
                upper = np.maximum.accumulate(upper[:, ::-1], axis=1)[:, ::-1]
                self.loss[c], top[c] = upper[:, :1] - upper, upper[:, 0].sum()
        self.charge = charge = np.zeros(len(kind))
        for k, turbine in enumerate(problem.turbines):
            mine = np.flatnonzero(kind[: choices.new] == k)
            spots = choices.x_m[mine], choices.y_m[mine], choices.site_cost[mine]
            charge[mine] = problem.goal.charge_kw(turbine, *spots)
        self.gain = top[self.curve] - charge + ROUNDING * (np.abs(top[self.curve]) + np.abs(charge))

    def cast(self, target: int) -> sparse.csr_array:
        """The weights on one target, by source and class. Those of its conflicts are left out."""
        self.tick()
        high = self._high if self.choices.problem.wake.shape_depends_on_thrust else self._low
        flow, source, lost = self._casting.deficits(target, self._direction, self._low, high)
        weight, felt = weight_of(lost, self._squares) * (1 - ROUNDING), lost > 0
        cells = weight[felt], (source[felt].astype(np.int32), flow[felt].astype(np.int32))
        return sparse.csr_array(cells, (len(self.gain), self.classes))

    @cached_property
    def weights(self) -> sparse.csr_array:
        """By class, the weights of source `i` on target `j` in row ``j * size + i``."""
        return sparse.vstack([self.cast(target) for target in range(len(self.gain))], "csr")

    def weights_on(self, targets: Ints, sources: Ints) -> Floats:
        """Weights by target, source and class."""
        rows = self.weights[(targets[:, None] * len(self.gain) + sources).ravel()]
        return rows.toarray().reshape(len(targets), len(sources), self.classes)

    def weights_at(self, target: Ints, source: Ints, flow: Ints) -> Floats:
        """Single weights. Arguments broadcast."""
        row, flow = np.broadcast_arrays(target * len(self.gain) + source, flow)
        found = self.weights[row.ravel(), flow.ravel()] if row.size else np.zeros(0)
        return np.asarray(found).reshape(row.shape)

    def at(self, table: Floats, curve: Any, flow: Any, q: Floats, in_q: bool = False) -> Floats:
        """A table like `loss` at sums of weights, interpolated in the deficit or else in `q`."""
        position = np.sqrt(np.minimum(q, 1)) * self.steps
        step = np.minimum(position.astype(int), self.steps - 1)
        share = position - step
        if in_q or not self._squares:
            share *= (position + step) / (2 * step + 1)
        step += (curve * self.classes + flow) * (self.steps + 1)
        low = table.take(step)
        return low + (table.take(step + 1) - low) * share

    def sag(self, loss: Floats) -> Floats:
        """For each step, the most by which `at` is below the chord in ``sqrt(q)``."""
        return np.diff(loss) / (8 * np.arange(self.steps) + 4) * (not self._squares)

    def scores(self, targets: Ints, q: Floats) -> Floats:
        """The most that each target scores under sums of weights by target and class."""
        lost = self.at(self.loss, self.curve[targets, None], np.arange(self.classes), q)
        return self.gain[targets] - lost.sum(axis=1)
