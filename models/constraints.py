"""The rules that a layout must keep."""

from dataclasses import dataclass

from wflo.models.checks import all_typed, number, store, typed, whole
from wflo.models.errors import InputError, located
from wflo.models.layout import Layout
from wflo.models.rules.noise import Noise
from wflo.models.rules.spacing import Ellipse, Spacing
from wflo.models.shapes import Circle, Polygon, Shape

BUDGET_TOLERANCE = 1e-9
"""The relative excess over a budget that counts as rounding."""


@dataclass(frozen=True, eq=False)
class Zone:
    """At least `min` and at most `max` new turbines stand inside `shape`."""

    name: str
    shape: Shape
    min: int = 0
    max: int | None = None

    def __post_init__(self) -> None:
        with located(f"zone {self.name!r}"):
            typed("shape", self.shape, Polygon, Circle)
            store(self, name=str(self.name), min=whole("min", self.min))
            if self.max is not None:
                store(self, max=whole("max", self.max, self.min))


@dataclass(frozen=True, eq=False)
class Constraints:
    """Rules for the new turbines; those already built count toward none of them.

    `count` is a number or (least, most), where most may be None; absent, any count from 1 will
    do. `budget` covers site costs, turbine costs and owners' fees. `forced` positions must hold a
    turbine (of the given type, if any), and `forbidden` ones must not. `min_spacing_d` is in
    diameters of the larger rotor. It, `ellipse` and `noise` take in turbines that already stand.
    """

    count: int | tuple[int, int | None] | None = None
    min_spacing_m: float = 0.0
    budget: float | None = None
    max_owners: int | None = None
    zones: tuple[Zone, ...] = ()
    forced: Layout | None = None
    forbidden: Layout | None = None
    min_spacing_d: float = 0.0
    ellipse: Ellipse | None = None
    noise: Noise | None = None

    def __post_init__(self) -> None:
        if isinstance(self.count, tuple | list):
            if len(self.count) != 2:
                raise InputError("count must be a number or a pair of least and most")
            low = whole("count min", self.count[0])
            high = None if self.count[1] is None else whole("count max", self.count[1], max(low, 1))
            store(self, count=(low, high))
        elif self.count is not None:
            store(self, count=whole("count", self.count, 1))
        store(self, min_spacing_m=number("min_spacing_m", self.min_spacing_m, 0))
        store(self, min_spacing_d=number("min_spacing_d", self.min_spacing_d, 0))
        kinds = {"ellipse": Ellipse, "noise": Noise, "forced": Layout, "forbidden": Layout}
        for name, kind in kinds.items():
            typed(name, getattr(self, name), kind, None)
        store(self, zones=all_typed("zones", self.zones, Zone))
        if self.budget is not None:
            store(self, budget=number("budget", self.budget, 0))
        if self.max_owners is not None:
            store(self, max_owners=whole("max_owners", self.max_owners))

    @property
    def count_range(self) -> tuple[int, int | None]:
        """The least and most new turbines; most is None without a limit."""
        if self.count is None:
            return 1, None
        return self.count if isinstance(self.count, tuple) else (self.count, self.count)

    @property
    def spacing(self) -> Spacing:
        """All the rules on how near two turbines may stand."""
        return Spacing(self.min_spacing_m, self.min_spacing_d, self.ellipse)

    @property
    def spending_limit(self) -> float:
        """The budget with room for rounding, or infinity."""
        return float("inf") if self.budget is None else self.budget * (1 + BUDGET_TOLERANCE)
