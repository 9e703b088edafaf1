"""The alternating direction method that tunes the multipliers.

With some candidates placed and `s` more to choose among the free ones, a layout's free part `x`
gives the matrix ``v v'`` for ``v = (t, x)``, where `t` is a scale. That matrix is positive
semidefinite, and the count makes ``(-s/t, 1, ..., 1)`` a null vector of it. One block of the method
projects on the matrices with those properties and improves the factors' mixtures. The other keeps
the moments from 0 to 1, at 0 on conflicts, and equal to `x` on the diagonal.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import kernel
from wflo.solvers.exact.bounds.sdp.mixtures import (
    Mixtures,
    new_mixtures,
    new_scratch,
    update_mixtures,
)
from wflo.solvers.exact.bounds.sdp.model import Model

ROOM = 20
"""The most local layouts in a factor's mixture."""

# Penalties follow the size of a multiplier over that of a moment, which is the density squared.
# These values were tuned on the benchmarks, and affect speed alone.
_CONE_PENALTY, _FACTOR_PENALTY, _SCALE = 0.8, 0.007, 0.6
_DENSITIES = (0.1, 0.28)
_MEMORY = 0.1
"""The averages that give the bound lean on about this share of the latest steps."""


class Choice(NamedTuple):
    """The layouts that hold all of `placed` and `wanted` of `free`."""

    placed: Ints
    free: Ints
    wanted: int


@dataclass
class Iterate:
    """The method's variables, over all candidates. Any iterate is a warm start for any choice.

    `cone` is the multiplier of the semidefinite constraint, with the scale's row first, and `duals`
    and `crowding` are those of the rows. The bound is taken from the running averages.
    """

    moments: np.ndarray
    cone: np.ndarray
    duals: Floats
    mixtures: Mixtures | None
    mean_cone: np.ndarray
    mean_price: np.ndarray
    crowding: float = 0.0
    mean_crowding: float = 0.0

    @classmethod
    def uniform(cls, model: Model, count: int) -> "Iterate":
        """The moments of a random layout, and no multipliers."""
        size = len(model.base)
        moments = np.full((size, size), (count / size) ** 2, np.float32)
        np.fill_diagonal(moments, count / size)
        mixtures = new_mixtures(model.factors, ROOM) if model.factors else None
        cone, mean_cone = np.zeros((2, size + 1, size + 1), np.float32)
        price = np.zeros(len(mixtures.price) if mixtures else 0, np.float32)
        return cls(moments, cone, np.zeros(len(model.rows)), mixtures, mean_cone, price)

    def copy(self) -> "Iterate":
        """An iterate that shares no array with this one."""
        arrays: dict[str, Any] = {
            k: v.copy() for k, v in vars(self).items() if isinstance(v, np.ndarray)
        }
        mixtures = self.mixtures and Mixtures(*(array.copy() for array in self.mixtures))
        return replace(self, mixtures=mixtures, **arrays)

    @property
    def nbytes(self) -> int:
        """The memory that the iterate takes."""
        arrays = [self.moments, self.cone, self.mean_cone, self.mean_price, *(self.mixtures or ())]
        return sum(array.nbytes for array in arrays)


class Admm:
    """Steps for one choice, from an iterate that it takes over.

    While `held` is set, the free candidates' shares stay at it, and the multipliers price them.
    """

    held: Floats | None = None

    def __init__(self, model: Model, choice: Choice, iterate: Iterate, typical_count: int) -> None:
        self.model, self.choice, self.iterate, self.steps = model, choice, iterate, 0
        self.t = _SCALE * float(np.sqrt(typical_count))
        size, free = len(model.base), choice.free
        density = np.clip(typical_count / size, *_DENSITIES)
        self._beta = np.float32(_CONE_PENALTY * model.scale / density**2)
        self._penalty = model.weight * np.float32(_FACTOR_PENALTY / density**2)
        self._square = np.ix_(free, free)
        self._bordered = np.ix_(*[np.concatenate([[0], free + 1])] * 2)
        self._null = null_vector(choice, self.t).astype(np.float32)
        stiffness: np.ndarray = np.zeros(size * size)
        if model.factors:
            each = np.repeat(self._penalty, np.diff(model.factors.first))
            stiffness = np.bincount(model.factors.moment, each, size * size)
            self._scratch = new_scratch(ROOM)
        pair, single = self._reduced(stiffness.reshape(size, size))
        self._pair_step = (~model.conflict[self._square] / (self._beta + pair)).astype(np.float32)
        self._single_step = 1 / ((1 + 2 * self.t**2) * self._beta + single)
        self._base = self._reduced(model.base)
        self._rows, self._limits = reduced_rows(model, choice)
        self.factor = np.zeros((len(free) + 1, 1), np.float32)
        self._enter()

    def _reduced(self, matrix: np.ndarray) -> tuple[np.ndarray, Floats]:
        """Amounts by moment, as amounts by pair of free candidates and by single one."""
        placed, free = self.choice.placed, self.choice.free
        pair = matrix[self._square]
        beside = matrix[np.ix_(placed, free)].sum(0) + matrix[np.ix_(free, placed)].sum(1)
        return ((pair + pair.T) / 2).astype(np.float32), pair.diagonal() + beside

    def _enter(self) -> None:
        """Fold the multipliers of placed candidates into the scale's row, and fix their moments."""
        it, placed = self.iterate, self.choice.placed
        fold = np.zeros(len(it.cone), np.float32)
        fold[0], fold[placed + 1] = 1, 1 / self.t
        border = it.cone @ fold
        border[0] = border @ fold
        it.cone[0] = it.cone[:, 0] = border
        cone, pairs = it.cone[self._bordered], it.moments[self._square]
        it.cone[:] = it.moments[:] = 0
        it.cone[self._bordered] = cone
        it.moments[np.ix_(placed, placed)] = 1
        self._set_moments(pairs, pairs.diagonal().copy())

    def _set_moments(self, pairs: np.ndarray, x: np.ndarray) -> None:
        moments, (placed, free, _) = self.iterate.moments, self.choice
        np.fill_diagonal(pairs, x)
        moments[self._square] = pairs
        moments[np.ix_(placed, free)], moments[np.ix_(free, placed)] = x, x[:, None]
        self._matrix = np.empty((len(x) + 1, len(x) + 1), np.float32)
        self._matrix[1:, 1:], self._matrix[0, 0] = pairs, self.t**2
        self._matrix[0, 1:] = self._matrix[1:, 0] = self.t * x

    @property
    def x(self) -> np.ndarray:
        """How much of each free candidate the relaxation takes."""
        return self._matrix.diagonal()[1:]

    def step(self) -> None:
        """One pass over both blocks and the multipliers."""
        it, beta = self.iterate, self._beta
        pull = np.zeros_like(it.moments)
        self._pull_by_factors(pull)
        self._pull_by_crowding(pull)
        pair_pull, single_pull = self._reduced(pull)
        cone = it.cone[self._bordered]
        values, vectors = _eigen(on_face(self._matrix - cone / beta, self._null))
        self.factor = vectors[:, values > 0] * np.sqrt(values[values > 0])
        projected = self.factor @ self.factor.T
        target = beta * projected + cone
        pairs = (target[1:, 1:] + pair_pull - self._base[0]) * self._pair_step
        single = target.diagonal()[1:] + 2 * self.t * target[0, 1:] + single_pull - self._base[1]
        x = np.clip((single - self._row_push()) * self._single_step, 0, 1)
        self._set_moments(np.clip(pairs, 0, 1, out=pairs), x if self.held is None else self.held)
        it.cone[self._bordered] = cone + beta * (projected - self._matrix)
        self.steps += 1
        weight = np.float32(1 / (1 + _MEMORY * self.steps))
        it.mean_crowding += float(weight) * (it.crowding - it.mean_crowding)
        it.mean_cone += weight * (it.cone - it.mean_cone)
        if it.mixtures:
            it.mean_price += weight * (it.mixtures.price - it.mean_price)

    def _pull_by_factors(self, pull: np.ndarray) -> None:
        it, factors = self.iterate, self.model.factors
        if factors and it.mixtures:
            flat = it.moments.ravel(), pull.ravel()
            update_mixtures(factors, it.mixtures, self._penalty, *flat, self._scratch)

    def _pull_by_crowding(self, pull: np.ndarray) -> None:
        it, crowding = self.iterate, self.model.crowding
        if crowding:
            least = crowding.least_pairs(len(self.choice.placed) + self.choice.wanted)
            stiffness = 2 * np.vdot(crowding.together[self._square], self._pair_step)
            move = float((least - np.vdot(crowding.together, it.moments)) / stiffness)
            it.crowding = max(it.crowding + move, 0.0)
            pull += np.float32(max(it.crowding + move, 0.0)) * crowding.together

    def _row_push(self) -> Floats:
        """Move the rows' multipliers, and return their gradient, looking one step ahead."""
        it, rows = self.iterate, self._rows
        stiffness = (rows**2 @ self._single_step) * 2 * len(rows)
        move = (rows @ self.x - self._limits) / np.maximum(stiffness, 1e-30) * (stiffness > 0)
        it.duals = np.maximum(it.duals + move, 0)
        return np.maximum(it.duals + move, 0) @ rows


def reduced_rows(model: Model, choice: Choice) -> tuple[Floats, Floats]:
    """The rows over the free candidates. The count is fixed, so each is shifted to a mean of 0."""
    rows = model.rows[:, choice.free]
    mean = rows.mean(axis=1)
    limits = model.limits - model.rows[:, choice.placed].sum(axis=1) - mean * choice.wanted
    varies = np.ptp(rows, axis=1) > 0
    return (rows - mean[:, None]) * varies[:, None], limits * varies


def null_vector(choice: Choice, t: float) -> Floats:
    """The unit vector to which the count makes every ``(t, x)`` orthogonal."""
    vector = np.concatenate([[-choice.wanted / t], np.ones(len(choice.free))])
    return vector / np.linalg.norm(vector)


def on_face(matrix: np.ndarray, null: np.ndarray) -> np.ndarray:
    """``P matrix P``, for the projector `P` that removes the unit vector `null`."""
    along = matrix @ null
    along -= null * (null @ along) / 2
    return matrix - np.outer(null, along) - np.outer(along, null)


@kernel
def _eigen(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """NumPy would work in double precision, and SciPy would hold the interpreter lock."""
    return np.linalg.eigh(matrix)
