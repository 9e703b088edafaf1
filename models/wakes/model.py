"""What a wake model provides."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from wflo.models.checks import Floats


class Pair(NamedTuple):
    """A source and a target: rotor radii, hub heights, and the source's thrust and decay.

    Fields are numbers, or for `WakeModel.deficit` arrays that broadcast. `ct_high` ends a range of
    thrusts. `settings` are the model's own two numbers.
    """

    source_m: Any
    target_m: Any
    source_hub_m: Any
    target_hub_m: Any
    ct: Any
    ct_high: Any
    k: Any
    turbulence: float
    settings: tuple[float, float]


@dataclass(frozen=True)
class WakeModel:
    """The share of the speed that a target loses `x > 0` along the wind and `y` aside, in plan.

    `deficit(x, y, pair)` is the formula on arrays, at `pair.ct`. It must not grow with ``|y|``.

    `least(x, x_far, y, pair)` is written for numba, on numbers. It is the deficit where
    ``x == x_far`` and ``ct == ct_high``. Otherwise, for every distance from `x` to `x_far` and
    every thrust `c` from `ct` to `ct_high`, the deficit is at least ``c / ct`` times its value.
    With both ranges reversed, it is at least every such deficit. Bounds rest on these properties.

    `reach(pair)`, also for numba, gives `(a, t)` such that at thrusts up to `pair.ct` the deficit
    is below 2e-8 unless ``|y| < a + x tan(t)``. Neither may shrink as a rotor or the decay grows.

    A bell gives its `width(x, ct, pair)`, which never falls with thrust. Its deficit is `bell.peak`
    times a profile that never falls with the width. In any other model, the deficit over the thrust
    never falls with thrust. The certificate checker rests on this in place of `least`.

    `options` are the fields of `Wake` that belong to this model, and `settings` turns them into
    `Pair.settings`. `fixed` fields have one value under it. Where `only_scales` is true of a wake,
    its deficit is ``induction(ct)`` times that at a thrust of 1. A `carried` deficit is a share of
    the source's waked speed. `aliases` are other tools' names, in lower case. A model with a
    `cross_check`, which holds its usual options, scores every result once more.
    """

    name: str
    description: str
    k: float
    deficit: Callable[[Floats, Floats, Pair], Floats]
    least: Callable[[float, float, float, Pair], float]
    reach: Callable[[Pair], tuple[float, float]]
    only_scales: Callable[[Any], bool] = lambda wake: False
    options: tuple[str, ...] = ()
    settings: Callable[[Any], tuple[float, float]] = lambda wake: (0.0, 0.0)
    fixed: Mapping[str, str] = field(default_factory=dict)
    needs_turbulence: bool = False
    carried: bool = False
    aliases: tuple[str, ...] = ()
    width: Callable[[Floats, Floats, Pair], Floats] | None = None
    cross_check: Mapping[str, Any] | None = None


def induction(ct: Any) -> Any:
    """The share of the speed lost right behind a rotor, by momentum theory."""
    return 1 - np.sqrt(1 - ct)


def off_axis_m(y: Any, pair: Pair) -> Any:
    """The distance of the target's hub from the wake's axis."""
    return np.sqrt(y * y + (pair.target_hub_m - pair.source_hub_m) ** 2)
