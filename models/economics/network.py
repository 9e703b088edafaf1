"""A routed cable network."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from wflo.models.checks import Floats, Ints


@dataclass(frozen=True, eq=False)
class Network:
    """Straight stretches of cable, each pointing toward a substation, with its load in `turbines`.

    The cable that leaves turbine `i` carries ``load[i]`` turbines and ends, after any bends, at
    turbine ``parent[i]``, or at substation ``-1 - parent[i]`` if that is negative.
    """

    from_m: Floats
    to_m: Floats
    turbines: Ints
    cost_per_m: Floats
    parent: Ints
    load: Ints

    @property
    def lengths_m(self) -> Floats:
        """The length of each stretch."""
        return np.hypot(*(self.to_m - self.from_m).T)

    @property
    def cost(self) -> float:
        """The cost of all cables."""
        return float(self.lengths_m @ self.cost_per_m)

    def is_sound(self, blocked: shapely.Geometry, touch_m: float) -> bool:
        """Whether no stretch enters `blocked`, or crosses another by more than `touch_m`."""
        start, end = self.from_m, self.to_m
        along = (end - start) / self.lengths_m[:, None]
        a, b = (
            along[:, None, 0] * offset[..., 1] - along[:, None, 1] * offset[..., 0]
            for offset in (start - start[:, None], end - start[:, None])
        )
        straddles = (np.minimum(a, b) < -touch_m) & (np.maximum(a, b) > touch_m)
        lines = shapely.linestrings(np.stack([start, end], axis=1))
        return not (straddles & straddles.T).any() and not shapely.intersects(blocked, lines).any()

    def rows(self) -> list[dict[str, Any]]:
        """The stretches as plain data."""
        names = ("from_m", "to_m", "turbines", "cost_per_m")
        columns = (getattr(self, name).tolist() for name in names)
        return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
