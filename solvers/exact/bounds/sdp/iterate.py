"""The variables of the method, and ways to carry them to another model or another machine."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.solvers.exact.bounds.sdp.mixtures import Mixtures, new_mixtures
from wflo.solvers.exact.bounds.sdp.model import Model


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
    mean_duals: Floats
    crowding: Floats = field(default_factory=lambda: np.zeros(1))
    mean_crowding: Floats = field(default_factory=lambda: np.zeros(1))

    @classmethod
    def uniform(cls, model: Model, count: int) -> "Iterate":
        """The moments of a random layout, and a first guess at the prices."""
        size = len(model.base)
        moments = np.full((size, size), (count / size) ** 2, np.float32)
        np.fill_diagonal(moments, count / size)
        mixtures = new_mixtures(model.factors) if model.factors else None
        cone, mean_cone = np.zeros((2, size + 1, size + 1), np.float32)
        price = mixtures.price.copy() if mixtures else np.zeros(0, np.float32)
        duals, mean_duals = np.zeros((2, model.helping_rows + len(model.rows)))
        return cls(moments, cone, duals, mixtures, mean_cone, price, mean_duals)

    @classmethod
    def from_arrays(cls, model: Model, arrays: Mapping[str, np.ndarray]) -> "Iterate":
        """An iterate with these `arrays`. Raises `ValueError` or `KeyError` unless they fit."""
        iterate = cls.uniform(model, 1)
        for name, array in iterate.arrays.items():
            if arrays[name].shape != array.shape or not np.isfinite(arrays[name]).all():
                raise ValueError("the multipliers belong to another model")
            array[...] = arrays[name]
        return iterate

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        """Every array of the iterate, by name."""
        own = {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return own | (self.mixtures._asdict() if self.mixtures else {})

    @property
    def nbytes(self) -> int:
        """The memory that the iterate takes."""
        return sum(array.nbytes for array in self.arrays.values())

    def copy(self) -> "Iterate":
        """An iterate that shares no array with this one."""
        own: dict[str, Any] = {k: v.copy() for k, v in self.arrays.items() if k in vars(self)}
        mixtures = self.mixtures and Mixtures(*(array.copy() for array in self.mixtures))
        return replace(self, mixtures=mixtures, **own)

    def take_over(self, model: Model, other: "Iterate", wide: Model) -> None:
        """Copy from an iterate of a `wide` model what has a place in this one's `model`."""
        kept = np.searchsorted(wide.candidates, model.candidates)
        bordered = np.ix_(*[np.append(0, kept + 1)] * 2)
        self.moments[:], self.cone[:] = other.moments[np.ix_(kept, kept)], other.cone[bordered]
        self.duals[:], self.crowding[:] = other.duals, other.crowding
        if self.mixtures and len(other.mean_price):
            size = int(wide.candidates[-1]) + 1
            old, wanted = _names(wide, size), _names(model, size)
            order = np.argsort(old)
            at = order[np.searchsorted(old, wanted, sorter=order).clip(max=len(old) - 1)]
            self.mixtures.price[:] = other.mean_price[at] * (old[at] == wanted)


def _names(model: Model, size: int) -> Ints:
    """For each feature, a number that stands for its flow class, its target and its moment."""
    factors, candidate = model.factors, model.candidates
    assert factors is not None
    i, j = (candidate[index] for index in np.divmod(factors.moment, len(candidate)))
    factor = factors.flow * size + i[factors.first[:-1]]
    return (np.repeat(factor, np.diff(factors.first)) * size + i) * size + j
