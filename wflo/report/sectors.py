"""Gathering a wind's directions into few enough sectors to show."""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats
from wflo.models.wind import Wind, even_width

_PARTS = 30


class Sectors(NamedTuple):
    """`shares[s, d]` is the part of the wind's `d`-th distinct direction that is in sector `s`."""

    centre_deg: Floats
    width_deg: float
    shares: Floats


def sectors_of(wind: Wind, most: int, otherwise: int) -> Sectors:
    """The wind's own directions if there are at most `most`, or `otherwise` even sectors.

    A direction that stands for a sector is shared among those that it overlaps.
    """
    directions = np.unique(wind.direction_deg)
    width = wind.sector_width_deg or (even_width(directions) if len(directions) > 1 else None)
    if len(directions) <= most:
        nearest = np.diff(directions, append=directions[0] + 360).min()
        return Sectors(directions, min(width or 10.0, nearest), np.eye(len(directions)))
    step = 360 / otherwise
    spread = directions[:, None] + ((np.arange(_PARTS) + 0.5) / _PARTS - 0.5) * (width or 0)
    sector = np.floor(spread / step + 0.5).astype(int) % otherwise
    shares = np.zeros((otherwise, len(directions)))
    np.add.at(shares, (sector, np.arange(len(directions))[:, None]), 1 / _PARTS)
    return Sectors(step * np.arange(otherwise, dtype=float), step, shares)


def by_direction(wind: Wind, values: Floats) -> Floats:
    """Values per state, summed for each distinct direction in rising order."""
    return np.bincount(np.unique(wind.direction_deg, return_inverse=True)[1], values).astype(float)
