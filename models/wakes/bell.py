"""What the Gaussian wakes share. One of width `s` has the profile ``exp(-r^2/(2 s^2))``."""

from typing import Any

import numpy as np

from wflo.models.wakes.model import Pair, off_axis_m

WIDTHS = 6.0
"""Widths beyond which a Gaussian wake is below 2e-8 of its peak."""


def peak(width: Any, pair: Pair) -> Any:
    """The deficit on the axis, ``1 - sqrt(1 - CT D^2/(8 s^2))``, which is at most 1."""
    return 1 - np.sqrt(np.maximum(1 - pair.ct * pair.source_m**2 / (2 * width**2), 0.0))


def least_peak(width: float, pair: Pair) -> float:
    """A peak that may be scaled up with the thrust, as `WakeModel.least` asks.

    The peak is convex in the thrust and 0 at 0 until it reaches 1, which scaling must not pass.
    """
    top = pair.ct / pair.ct_high if pair.ct < pair.ct_high else 1.0
    return min(peak(width, pair), top)


def at_hub(y: Any, width: Any, pair: Pair) -> Any:
    """The profile at the target's hub."""
    return np.exp(-0.5 * (off_axis_m(y, pair) / width) ** 2)


def expansion(ct: Any) -> Any:
    """The diameter of the stream tube behind a rotor, in rotor diameters."""
    root = np.sqrt(1 - ct)
    return np.sqrt((1 + root) / (2 * root))
