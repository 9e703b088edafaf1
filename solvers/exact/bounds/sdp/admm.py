"""The alternating direction method that tunes the multipliers.

With some candidates placed and `s` more to choose among the free ones, a layout's free part `x`
gives the matrix ``v v'`` for ``v = (t, x)``, where `t` is a scale. That matrix is positive
semidefinite, and the count makes ``(-s/t, 1, ..., 1)`` a null vector of it. One block of the method
projects on the matrices with those properties and improves the factors' mixtures. The other keeps
the moments from 0 to 1, at 0 on conflicts, and equal to `x` on the diagonal.
"""

import threading
from functools import partial
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import entry, kernel
from wflo.solvers.exact.bounds.sdp.crew import Crew
from wflo.solvers.exact.bounds.sdp.iterate import Iterate
from wflo.solvers.exact.bounds.sdp.mixtures import Pass, new_scratch, update_mixtures
from wflo.solvers.exact.bounds.sdp.model import Choice, Model
from wflo.solvers.exact.bounds.sdp.sides import price_rows, priced_rows

# Penalties follow the size of a multiplier over that of a moment, which is the density squared for
# a pair.
# These values were tuned on the benchmarks, and affect speed alone.
_CONE_PENALTY, _FACTOR_PENALTY, _SCALE = 0.5, 0.008, 1.05
_DENSITIES = (0.07, 0.28)
_OVERSHOOT, _FILLING_PASSES = 1.8, 4
_MEMORY = 0.2
"""The averages that give the bound lean on about this share of the latest steps."""

_FEATURES_PER_JOB, _MOST_JOBS = 12_000, 24


class _Face(NamedTuple):
    """Matrices over the scale and the free candidates, with their `place` in the whole cone.

    `shifted` is the next one to project, `base` their own cost, and `step` a pair's step length.
    """

    place: Ints
    matrix: np.ndarray
    shifted: np.ndarray
    base: np.ndarray
    step: np.ndarray


class Admm:
    """Steps for one choice, from an iterate that it takes over."""

    def __init__(self, model: Model, choice: Choice, iterate: Iterate, typical_count: int) -> None:
        self.model, self.choice, self.iterate, self.steps = model, choice, iterate, 0
        size, free = len(model.base), choice.free
        density = np.clip(typical_count / size, *_DENSITIES)
        self.t = _SCALE * float(np.sqrt(typical_count * density))
        # On an uneven site the relaxation gathers on few candidates, which then have large moments.
        stress = (1 if model.cliques is None else min(4 * density, 1)) / density**2
        self._beta = np.float32(_CONE_PENALTY * stress * model.scale)
        self._penalty = model.weight * np.float32(_FACTOR_PENALTY * stress)
        self._square, index = np.ix_(free, free), np.append(0, free + 1)
        self._null = null_vector(choice, self.t).astype(np.float32)
        stiffness: np.ndarray = np.zeros(size * size)
        self._spans: list[tuple[int, int]] = []
        if model.factors:
            singles = model.factors.moment % (size + 1) == 0
            self._penalty[singles] *= np.float32(density / _DENSITIES[1])
            stiffness = np.bincount(model.factors.moment, self._penalty, size * size)
            jobs = min(1 + len(self._penalty) // _FEATURES_PER_JOB, _MOST_JOBS)
            shares = np.linspace(0, len(self._penalty), jobs + 1)
            cuts = np.searchsorted(model.factors.first, shares)
            self._spans = list(zip(cuts[:-1].tolist(), cuts[1:].tolist(), strict=True))
        stiffness = stiffness.reshape(size, size)
        self._single_step = 1 / ((1 + 2 * self.t**2) * self._beta + self._single(stiffness))
        self._single_base = self._single(model.base)
        self._rows = priced_rows(model, choice)
        self._face = _Face(index, *np.zeros((4, len(index), len(index)), np.float32))
        pair = stiffness[self._square]
        self._face.base[1:, 1:] = model.base[self._square]
        self._face.step[1:, 1:] = ~model.conflict[self._square] / (self._beta + (pair + pair.T) / 2)
        self.factor = np.zeros((len(index), 1), np.float32)
        self._enter()

    @property
    def x(self) -> np.ndarray:
        """How much of each free candidate the relaxation takes."""
        return self._face.matrix.diagonal()[1:]

    @property
    def firmness(self) -> Floats:
        """By free candidate, how much the cone's multiplier charges for moving its share."""
        place = self._face.place
        cone = on_face(self.iterate.mean_cone[np.ix_(place, place)], self._null)
        return np.abs(cone.diagonal()[1:])

    def step(self, crew: Crew | None = None) -> None:
        """One pass over both blocks and the multipliers, with the help of any idle `crew`."""
        it, beta, face = self.iterate, self._beta, self._face
        self.steps += 1
        weight = np.float32(1 / (1 + _MEMORY * self.steps))
        pulls: dict[int, np.ndarray] = {}
        settings = Pass(self._penalty, it.mean_price, weight, self.steps)
        jobs = [partial(self._pull_by_factors, span, settings, pulls) for span in self._spans]
        (crew or Crew()).run([self._project, *jobs])
        pull = pulls.popitem()[1] if pulls else np.zeros_like(it.moments)
        for other in pulls.values():
            pull += other
        self._pull_by_crowding(pull)
        projected = self.factor @ self.factor.T
        projected *= np.float32(_OVERSHOOT)
        projected -= np.float32(_OVERSHOOT - 1) * face.matrix
        free = face.place[1:]
        single = beta * projected.diagonal()[1:] + it.cone[free, free]
        single += 2 * self.t * (beta * projected[0, 1:] + it.cone[0, free])
        single = (single + self._single(pull) - self._single_base) * self._single_step
        price_rows(self._rows, self._single_step, it.duals, single)
        self._set_shares(np.clip(single, 0, 1))
        _move_pairs(face, projected, pull, it.moments, it.cone, it.mean_cone, beta, weight)
        it.mean_crowding += weight * (it.crowding - it.mean_crowding)
        it.mean_duals += weight * (it.duals - it.mean_duals)

    def _single(self, matrix: np.ndarray) -> Floats:
        """Amounts by moment, as amounts by single free candidate."""
        placed, free = self.choice.placed, self.choice.free
        return (matrix.diagonal() + matrix[placed].sum(0) + matrix[:, placed].sum(1))[free]

    def _enter(self) -> None:
        """Fold the multipliers of placed candidates into the scale's row, and fix their moments."""
        it, placed, face = self.iterate, self.choice.placed, self._face
        fold, bordered = np.zeros(len(it.cone), np.float32), np.ix_(face.place, face.place)
        fold[0], fold[placed + 1] = 1, 1 / self.t
        border = it.cone @ fold
        border[0] = border @ fold
        it.cone[0] = it.cone[:, 0] = border
        cone, pairs = it.cone[bordered], it.moments[self._square]
        it.cone[:] = it.moments[:] = 0
        it.cone[bordered], it.moments[np.ix_(placed, placed)] = cone, 1
        face.matrix[1:, 1:] = it.moments[self._square] = pairs
        face.matrix[0, 0] = self.t**2
        self._set_shares(pairs.diagonal())
        face.shifted[:] = face.matrix - cone / self._beta
        if it.mixtures and self.model.factors and not it.mixtures.holds.any():
            # New mixtures would upset the prices, so these are held while the mixtures fill.
            mix, moments = it.mixtures, it.moments.ravel()[self.model.factors.moment]
            price = mix.price.copy()
            for turn in range(_FILLING_PASSES):
                still = Pass(self._penalty, it.mean_price, np.float32(0), turn)
                mix.price[:] = price + self._penalty * (mix.mean - moments)
                self._pull_by_factors((0, len(self.model.factors.head)), still, {})

    def _set_shares(self, x: np.ndarray) -> None:
        moments, (placed, free, _), matrix = self.iterate.moments, self.choice, self._face.matrix
        moments[free, free] = moments[placed[:, None], free] = moments[free, placed[:, None]] = x
        matrix[0, 1:] = matrix[1:, 0] = self.t * x
        np.fill_diagonal(matrix[1:, 1:], x)

    def _project(self) -> None:
        values, vectors = eigen(on_face(self._face.shifted, self._null))
        rising = np.searchsorted(values, 0, "right")
        self.factor = vectors[:, rising:] * np.sqrt(values[rising:])

    def _pull_by_factors(
        self, span: tuple[int, int], settings: Pass, pulls: dict[int, np.ndarray]
    ) -> None:
        it, factors, thread = self.iterate, self.model.factors, threading.get_ident()
        assert factors and it.mixtures
        if thread not in pulls:
            pulls[thread] = np.zeros_like(it.moments)
        flat = it.moments.ravel(), pulls[thread].ravel()
        update_mixtures(factors, span, it.mixtures, settings, *flat, new_scratch())

    def _pull_by_crowding(self, pull: np.ndarray) -> None:
        it, crowding = self.iterate, self.model.crowding
        if crowding:
            least = crowding.least_pairs(len(self.choice.placed) + self.choice.wanted)
            stiffness = 2 * np.vdot(crowding.together[self._square], self._face.step[1:, 1:])
            move = float((least - np.vdot(crowding.together, it.moments)) / stiffness)
            it.crowding[0] = max(it.crowding[0] + move, 0.0)
            pull += np.float32(max(it.crowding[0] + move, 0.0)) * crowding.together


@entry
def _move_pairs(
    face: _Face,
    projected: np.ndarray,
    pull: np.ndarray,
    moments: np.ndarray,
    cone: np.ndarray,
    mean_cone: np.ndarray,
    beta: np.float32,
    weight: np.float32,
) -> None:
    """Set the pairs' moments, whose border and diagonal are new already, and then the cone."""
    for a, i in enumerate(face.place):
        for b, j in enumerate(face.place):
            if a and b and a != b:
                pulled = (pull[i - 1, j - 1] + pull[j - 1, i - 1]) / 2 - face.base[a, b]
                pair = (beta * projected[a, b] + cone[i, j] + pulled) * face.step[a, b]
                face.matrix[a, b] = moments[i - 1, j - 1] = min(max(pair, 0.0), 1.0)
            cone[i, j] += beta * (projected[a, b] - face.matrix[a, b])
            mean_cone[i, j] += weight * (cone[i, j] - mean_cone[i, j])
            face.shifted[a, b] = face.matrix[a, b] - cone[i, j] / beta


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
def eigen(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """NumPy would work in double precision, and SciPy would hold the interpreter lock."""
    return np.linalg.eigh(matrix)
