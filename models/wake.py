"""Wake models, in plain NumPy. `wake_kernel` holds their compiled twins."""

from dataclasses import dataclass

import numpy as np

from wflo.models.checks import TOLERANCE_M, Floats, number, positive, store
from wflo.models.errors import InputError, unknown

MODELS = ("jensen", "riso", "gaussian")
MAX_EXPANDED_CT = 0.999
"""The expanded radius grows without limit as CT nears 1, so it is taken at this CT at most."""


@dataclass(frozen=True)
class Wake:
    """How one turbine slows the wind at another. Deficits combine as a root sum of squares.

    At distance `x` along the wind and `r` across it, with ``b = 1 - sqrt(1 - CT)``:

    - ``jensen``: ``b (R/(R + kx))^2 f``, where `f` is 1 inside the cone (`rotor` is ``centre``)
      or the covered share of the rotor (``overlap``). `expanded_radius` replaces `R` by
      ``R sqrt((1 - a)/(1 - 2a))`` with ``a = b/2``, as Mosetti (1994) does.
    - ``riso``: ``b (R/(R + kx))^2 (1 + cos(pi t/T))/2`` for ``t = atan(r/x)`` below
      ``T = max_angle_deg``.
    - ``gaussian``: ``(1 - sqrt(1 - CT D^2/(8 s^2))) exp(-r^2/(2 s^2))``, ``s = kx + D/sqrt(8)``.

    A source with hub height `h` has decay ``k h^k_height_exponent``. `thrust` is taken at the
    ``free`` stream speed, or at the ``local`` waked speed, for which no bound holds.
    """

    model: str
    k: float
    rotor: str = "centre"
    max_angle_deg: float = 20.0
    expanded_radius: bool = False
    k_height_exponent: float = 0.0
    thrust: str = "free"

    def __post_init__(self) -> None:
        choices = {"model": MODELS, "rotor": ("centre", "overlap"), "thrust": ("free", "local")}
        for name, known in choices.items():
            if getattr(self, name) not in known:
                raise unknown(name, getattr(self, name), known)
        if self.model != "jensen" and (self.rotor != "centre" or self.expanded_radius):
            raise InputError(f"rotor and expanded_radius belong to jensen, not to {self.model}")
        store(
            self,
            k=number("k", self.k, 0, 1),
            max_angle_deg=positive("max_angle_deg", self.max_angle_deg, 90),
            k_height_exponent=number("k_height_exponent", self.k_height_exponent, -1, 1),
        )

    @property
    def shape_depends_on_thrust(self) -> bool:
        """Whether CT does more than scale the deficit by ``1 - sqrt(1 - CT)``."""
        return self.model == "gaussian" or bool(self.expanded_radius)

    def decay(self, hub_height_m: Floats) -> Floats:
        """The decay constant behind sources with these hub heights."""
        return self.k * hub_height_m**self.k_height_exponent

    def deficit(
        self, x: Floats, r: Floats, source_m: Floats, target_m: Floats, ct: Floats, k: Floats
    ) -> Floats:
        """The share of the speed lost, given the two rotor radii. Arguments broadcast."""
        behind = x > TOLERANCE_M
        x = np.where(behind, x, 1.0)
        if self.model == "gaussian":
            sigma = k * x + source_m / np.sqrt(2)
            peak = 1 - np.sqrt(np.maximum(1 - ct * source_m**2 / (2 * sigma**2), 0))
            return behind * peak * np.exp(-(r**2) / (2 * sigma**2))
        if self.expanded_radius:
            root = np.sqrt(1 - np.minimum(ct, MAX_EXPANDED_CT))
            source_m = source_m * np.sqrt((1 + root) / (2 * root))
        cone = source_m + k * x
        if self.model == "riso":
            angle = np.minimum(np.arctan2(r, x) / np.radians(self.max_angle_deg), 1)
            share = (1 + np.cos(np.pi * angle)) / 2
        elif self.rotor == "overlap":
            share = _covered_share(r, cone, target_m)
        else:
            # A hub exactly on the cone is waked; the tolerance keeps rounding from deciding that.
            share = r < cone + TOLERANCE_M
        return (1 - np.sqrt(1 - ct)) * (behind * share * (source_m / cone) ** 2)


def _covered_share(distance: Floats, cone: Floats, rotor: Floats) -> Floats:
    """The share of a rotor's disc that lies inside a wake's disc."""
    distance, cone, rotor = np.broadcast_arrays(distance, cone, rotor)
    inside = distance <= np.abs(cone - rotor) + TOLERANCE_M
    share = np.where(inside, np.minimum(cone / rotor, 1) ** 2, 0.0)
    lens = ~inside & (distance < cone + rotor - TOLERANCE_M)
    d, a, b = distance[lens], cone[lens], rotor[lens]
    along = (d * d + a * a - b * b) / (2 * d)
    half_chord = np.sqrt(np.maximum(a * a - along * along, 0))
    sectors = a * a * np.arctan2(half_chord, along) + b * b * np.arctan2(half_chord, d - along)
    share[lens] = np.maximum(sectors - d * half_chord, 0) / (np.pi * b * b)
    return share
