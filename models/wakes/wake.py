"""A wake model with its parameters."""

from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from wflo.models.checks import TOLERANCE_M, Floats, number, positive, store
from wflo.models.errors import InputError, unknown
from wflo.models.wakes import MODELS
from wflo.models.wakes.model import Pair, WakeModel
from wflo.models.wakes.superposition import SUMS

_CHOICES = {"rotor": ("centre", "overlap"), "thrust": ("free", "local"), "superposition": SUMS}


@dataclass(frozen=True)
class Wake:
    """How one turbine slows the wind at another, under one of the manual's wake models.

    `k` is the model's decay constant, and its usual one if left out. A source with hub height `h`
    has decay ``k h^k_height_exponent``. `thrust` is taken at the ``free`` stream speed, or at the
    ``local`` waked speed. Deficits combine by `superposition`: ``rss``, the root sum of squares, or
    ``linear``. A model that prescribes one of these gets it. The other fields belong to one model.
    """

    model: str
    k: float = cast(float, None)
    rotor: str = "centre"
    max_angle_deg: float = 20.0
    expanded_radius: bool = False
    k_height_exponent: float = 0.0
    thrust: str = "free"
    superposition: str = field(default=cast(str, None), metadata={"unstored": "rss"})

    def __post_init__(self) -> None:
        if not isinstance(self.model, str) or self.model not in MODELS:
            raise unknown("model", self.model, MODELS)
        model = self.formula
        for name, known in _CHOICES.items():
            given, unset = getattr(self, name), getattr(Wake, name)
            if given != unset and given not in tuple(known):
                raise unknown(name, given, known)
            if given != unset and model.fixed.get(name, given) != given:
                raise InputError(f"{model.name} has {name} {model.fixed[name]}, not {given}")
            store(self, **{name: model.fixed.get(name, given or next(iter(known)))})
        for name in ("rotor", "expanded_radius"):
            foreign = name not in model.options and name not in model.fixed
            if foreign and getattr(self, name) != getattr(Wake, name):
                owners = " and ".join(m.name for m in MODELS.values() if name in m.options)
                raise InputError(
                    f"rotor and expanded_radius belong to {owners}, not to {self.model}"
                )
        store(
            self,
            k=model.k if self.k is None else number("k", self.k, 0, 1),
            max_angle_deg=positive("max_angle_deg", self.max_angle_deg, 90),
            k_height_exponent=number("k_height_exponent", self.k_height_exponent, -1, 1),
        )

    @property
    def formula(self) -> WakeModel:
        """The model that `model` names."""
        return MODELS[self.model]

    @property
    def squares(self) -> bool:
        """Whether weights are squared deficits, as the functions of `superposition` ask."""
        return self.superposition == "rss"

    @property
    def shape_depends_on_thrust(self) -> bool:
        """Whether CT does more than scale the deficit by ``1 - sqrt(1 - CT)``."""
        return not self.formula.only_scales(self)

    def decay(self, hub_height_m: Any) -> Any:
        """The decay constant behind sources with these hub heights."""
        return self.k * hub_height_m**self.k_height_exponent

    def pair(
        self, source: tuple[Any, Any], target: tuple[Any, Any], ct: Any, turbulence: float | None
    ) -> Pair:
        """A source and a target, each given as rotor radius and hub height."""
        sizes = source[0], target[0], source[1], target[1]
        settings = self.formula.settings(self)
        return Pair(*sizes, ct, ct, self.decay(source[1]), turbulence or 0.0, settings)

    def lost(self, x: Floats, y: Floats, pair: Pair) -> Floats:
        """The share of the speed lost `x` along the wind and `y` aside. Arguments broadcast."""
        behind = x > TOLERANCE_M
        return behind * self.formula.deficit(np.where(behind, x, 1.0), y, pair)

    def deficit(
        self, x: Floats, r: Floats, source_m: Floats, target_m: Floats, ct: Floats, k: Floats
    ) -> Floats:
        """Like `lost`, `r` from the axis and far above the ground, given the radii and decay."""
        if self.formula.needs_turbulence:
            raise InputError(f"{self.model} needs the turbulence and the hub heights; use lost")
        return self.lost(x, r, self.pair((source_m, 1e6), (target_m, 1e6), ct, None)._replace(k=k))
