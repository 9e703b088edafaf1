"""Turbine positions."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from wflo.models.checks import Floats, column, same_length, store, texts


@dataclass(frozen=True, eq=False)
class Layout:
    """Positions, x east and y north.

    `type` names each turbine's type, and may be absent when the problem has only one.
    `hub_height_m` and `diameter_m` are given only where turbines differ from their type's size.
    """

    x_m: Floats
    y_m: Floats
    type: tuple[str, ...] | None = None
    id: tuple[str, ...] | None = None
    hub_height_m: Floats | None = None
    diameter_m: Floats | None = None

    def __post_init__(self) -> None:
        store(self, x_m=column("x_m", self.x_m), y_m=column("y_m", self.y_m))
        store(self, type=texts("type", self.type, len(self)), id=texts("id", self.id, len(self)))
        for name in ("hub_height_m", "diameter_m"):
            if getattr(self, name) is not None:
                store(self, **{name: column(name, getattr(self, name), 0.001)})
        same_length(**{field.name: getattr(self, field.name) for field in fields(self)})

    def __len__(self) -> int:
        return len(self.x_m)

    def take(self, which: ArrayLike) -> "Layout":
        """The turbines picked by indices or by a mask."""
        which = np.asarray(which)
        index = np.flatnonzero(which) if which.dtype == bool else which.astype(int)
        columns = [getattr(self, field.name) for field in fields(self)]
        return Layout(*(None if c is None else [c[i] for i in index] for c in columns))  # type: ignore[arg-type]

    def distances_m(self, x_m: Floats, y_m: Floats) -> Floats:
        """The distance from each turbine (rows) to each given position (columns)."""
        return np.hypot(self.x_m[:, None] - x_m, self.y_m[:, None] - y_m)


EMPTY = Layout(np.empty(0), np.empty(0))
