"""The semidefinite relaxation of placing turbines in cells, any number of them in each.

With `x` turbines in each cell, ``v = (t, x)`` gives the semidefinite matrix ``v v'``. The method
is that of the candidates' semidefinite bound. Here a cell may hold several turbines, and the cells
differ so much in size that each is scaled by the root of what it holds.
"""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.solvers.exact.bounds.sdp.admm import eigen
from wflo.solvers.exact.bounds.sdp.admm import on_face

_PENALTY, _FLOOR, _SCALE, _STRIDE, _MEMORY = 1.0, 0.3, 1.0, 1.6, 0.15


class Quadratic(NamedTuple):
    """A layout scores at most `constant`, less `single` for each turbine and `pair` for each other.

    A cell holds at most `room` turbines, `pair` is infinite where two conflict, and every layout
    has ``rows @ x <= limits``.
    """

    constant: float
    single: Floats
    pair: Floats
    room: Floats
    rows: Floats
    limits: Floats
    row_names: list[str]

    def take(self, index: Ints) -> "Quadratic":
        """The quadratic over some of the cells."""
        pair, rows = self.pair[np.ix_(index, index)], self.rows[:, index]
        return self._replace(single=self.single[index], pair=pair, room=self.room[index], rows=rows)


class Estimate(NamedTuple):
    """A start for the method: turbines by cell, pairs of them, and the multipliers."""

    x: Floats
    pairs: np.ndarray
    cone: np.ndarray
    duals: Floats

    @classmethod
    def even(cls, size: int, rows: int) -> "Estimate":
        """Turbines at random."""
        cone = np.zeros((size + 1, size + 1))
        return cls(np.ones(size), np.ones((size, size)), cone, np.zeros(rows))

    def inherited(self, parent: Ints) -> "Estimate":
        """The estimate for cells that are parts of these."""
        share, index = 1 / np.bincount(parent)[parent], np.append(0, parent + 1)
        pairs = self.pairs[np.ix_(parent, parent)] * np.outer(share, share)
        return Estimate(self.x[parent] * share, pairs, self.cone[np.ix_(index, index)], self.duals)


class Relaxation:
    """Steps of the alternating direction method, for a given count."""

    def __init__(self, model: Quadratic, count: int, start: Estimate) -> None:
        self.model, self.count, self.steps = model, count, 0
        x = (start.x + 1e-9) * count / (start.x + 1e-9).sum()
        self._mass = mass = (x + _FLOOR * count / len(x)) / (1 + _FLOOR)
        self._unit = unit = np.append(1 / (_SCALE * np.sqrt(count)), np.sqrt(mass))
        self._null = np.append(-count * unit[0], unit[1:])
        self._null /= np.linalg.norm(self._null)
        self._open = np.isfinite(model.pair)
        pair = np.where(self._open, model.pair, 0)
        typical = mass @ pair @ mass / count + 0.05 * np.sqrt(
            np.cov(model.single, aweights=mass, ddof=0)
        )
        self._beta = (
            _PENALTY * max(typical, 1e-9 * np.abs(model.single).max(), 1e-12) / np.sqrt(count)
        )
        self._units = np.outer(unit, unit).astype(np.float32)
        self._pair = (pair * self._units[1:, 1:] / self._beta).astype(np.float32)
        self._cone = (start.cone * self._units / self._beta).astype(np.float32)
        self._mean = self._cone.copy()
        self._matrix = np.empty_like(self._cone)
        self._matrix[1:, 1:] = start.pairs / self._units[1:, 1:]
        self._matrix[1:, 1:] *= count * (count - 1) / max(start.pairs.sum(), 1e-9)
        self._duals = start.duals
        self._set(x, self._matrix.diagonal()[1:] * mass)

    def _set(self, x: Floats, twins: Floats) -> None:
        self.x, self._twins = x, twins
        self._matrix[0, 1:] = self._matrix[1:, 0] = x / self._units[0, 1:]
        np.fill_diagonal(self._matrix, np.append(1, x + twins) / self._unit**2)

    def step(self) -> None:
        """Project on the cone, then on the simple constraints, and move the multipliers."""
        matrix, null = self._matrix, self._null.astype(np.float32)
        values, vectors = eigen(on_face(matrix - self._cone, null))
        factor = vectors[:, values > 0] * np.sqrt(values[values > 0])
        target = _STRIDE * (factor @ factor.T) + (1 - _STRIDE) * matrix + self._cone
        matrix[1:, 1:] = np.maximum(target[1:, 1:] - self._pair, 0) * self._open
        self._set(*self._singles(target))
        self._cone = target - matrix
        self.steps += 1
        self._mean += np.float32(1 / (1 + _MEMORY * self.steps)) * (self._cone - self._mean)

    def _singles(self, target: np.ndarray) -> tuple[Floats, Floats]:
        """The turbines and the pairs within each cell that are nearest to a target, at a cost."""
        model, mass, border = self.model, self._mass, self._units[0, 1:].astype(float)
        several, own = self._open.diagonal(), self._pair.diagonal()
        square, stiff = target.diagonal()[1:], 2 / border**2
        rows = model.rows - (model.rows @ mass / mass.sum())[:, None]
        limits = model.limits - self.count * (model.rows - rows)[:, 0]
        pull = (
            2 * target[0, 1:] / border
            - (model.single - model.single @ mass / mass.sum()) / self._beta
        )
        give = (rows**2 @ (1 / stiff)) * len(rows) / self._beta + 1e-300
        for _ in range(20 if len(rows) else 1):
            pushed = pull - self._duals @ rows / self._beta
            x = (pushed + own / mass) / stiff
            alone = ~several | (x > (square - own) * mass)
            x = np.where(alone, (pushed + square / mass) / (stiff + 1 / mass**2), x).clip(
                0, model.room
            )
            self._duals = np.maximum(self._duals + (rows @ x - limits) / give * rows.any(axis=1), 0)
        return x, np.maximum((square - own) * mass - x, 0) * several

    def estimate(self) -> Estimate:
        """The state, for another model or count."""
        pairs = self._matrix[1:, 1:] * self._units[1:, 1:]
        np.fill_diagonal(pairs, self._twins)
        return Estimate(self.x, pairs, self._cone * self._beta / self._units, self._duals)

    def ceilings(self, counts: Ints) -> tuple[Floats, Floats]:
        """By count, the most that a layout scores; and by cell too, one with a turbine there.

        It holds at any step. For ``v = (n/count, x)`` and any layout of `n`, the multiplier has
        ``v'Zv >= 0``, since it is made of squares and of multiples of a sum that is 0. Subtract
        that and the rows. In what remains, a turbine pays for itself and for its cheapest partners.
        """
        model, null = self.model, self._null
        values, vectors = eigen(on_face(self._mean, null.astype(np.float32)))
        factor = (vectors[:, values > 0] * np.sqrt(values[values > 0])).astype(float)
        along = self._mean @ null
        along -= null * (null @ along) / 2
        cone = factor @ factor.T + np.outer(null, along) + np.outer(along, null)
        cone *= self._beta / np.outer(self._unit, self._unit)
        room = np.minimum(model.room, counts.max()).astype(np.int64)
        partners = _cheapest(model.pair - cone[1:, 1:], room, int(counts.max()) - 1)
        own = model.single - cone.diagonal()[1:] + self._duals @ model.rows
        whole, given = np.empty(len(counts)), np.empty((len(counts), len(own)))
        for i, count in enumerate(counts):
            t = count / self.count
            totals = own - 2 * t * cone[0, 1:] + partners[:, count - 1]
            order = np.argsort(totals)[:count]
            paid = np.append(np.repeat(totals[order], room[order]), np.full(count, np.inf))[:count]
            sizes = np.abs(cone).max() * (count + t) ** 2 + count * np.abs(own).max()
            rest = model.constant + t * t * cone[0, 0] + self._duals @ model.limits + 1e-11 * sizes
            whole[i] = rest - paid.sum()
            given[i] = rest - paid[:-1].sum() - np.maximum(totals, paid[-1])
        return whole, given


def _cheapest(pair: Floats, room: Ints, most: int) -> Floats:
    """By cell and by number from 0 to `most`, the least that so many other turbines cost."""
    least = np.full((len(pair), most + 1), np.inf)
    least[:, 0] = 0
    for a, order in enumerate(np.argsort(pair, axis=1)[:, : most + 1]):
        costs = np.repeat(pair[a, order], room[order] - (order == a))[:most]
        least[a, 1 : len(costs) + 1] = costs.cumsum()
    return least
