"""Sets of cells that hold one turbine between them, because of the spacing."""

import math
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.models.jit import entry_inline, kernel
from wflo.models.rules.spacing import Spacing
from wflo.solvers.anywhere.terms import MARGIN_M


class Berths(NamedTuple):
    """Boxes, and for each the radius and the ellipse's half axes that its turbine needs."""

    boxes: Floats
    needs: Floats
    east: float
    north: float


def berths_of(spacing: Spacing, boxes: Floats, diameter_m: Floats) -> Berths:
    """The rules for rotors of at least these diameters, less what they forgive."""
    ellipse = spacing.ellipse
    axes = ellipse.half_axes_m(diameter_m) if ellipse else (0.0, 0.0)
    needs = np.column_stack(np.broadcast_arrays(spacing.circle_m(diameter_m), *axes))
    shortest = np.maximum(needs[:, 1:].min(axis=1, keepdims=True), MARGIN_M)
    needs = np.hstack([needs[:, :1] - MARGIN_M, needs[:, 1:] * (1 - MARGIN_M / shortest)])
    angle = math.radians(ellipse.direction_deg if ellipse else 0)
    return Berths(boxes.T.copy(), needs.clip(0), math.sin(angle), math.cos(angle))


@entry_inline
def _clash(berths: Berths, a: int, b: int) -> bool:
    """Whether all positions in two boxes are too near each other.

    Their offsets form a box, which lies within a circle or an ellipse if its corners do.
    """
    boxes, needs = berths.boxes, berths.needs
    larger = a if needs[a, 1] > needs[b, 1] else b
    radius, along, across = max(needs[a, 0], needs[b, 0]), needs[larger, 1], needs[larger, 2]
    in_circle = in_ellipse = True
    for x in (boxes[b, 0] - boxes[a, 2], boxes[b, 2] - boxes[a, 0]):
        for y in (boxes[b, 1] - boxes[a, 3], boxes[b, 3] - boxes[a, 1]):
            u, v = x * berths.east + y * berths.north, x * berths.north - y * berths.east
            in_circle &= x * x + y * y < radius * radius
            in_ellipse &= (u * across) ** 2 + (v * along) ** 2 < (along * across) ** 2
    return in_circle or in_ellipse


@kernel
def crowded(berths: Berths, cells: int) -> tuple[Bools, Bools]:
    """For the first boxes: whether each holds only one, and whether a later one leaves it none."""
    single, blocked = np.zeros(cells, np.bool_), np.zeros(cells, np.bool_)
    for a in range(cells):
        single[a] = _clash(berths, a, a)
        for b in range(cells, len(berths.boxes)):
            blocked[a] |= _clash(berths, a, b)
    return single, blocked


@kernel
def clique(berths: Berths, order: Ints) -> Ints:
    """Take each box in turn that clashes with itself and with all those taken."""
    members, size = np.empty(len(order), np.int64), 0
    for a in order:
        members[size], m = a, 0
        while m <= size and _clash(berths, a, members[m]):
            m += 1
        size += m > size
    return members[:size].copy()


@kernel
def clashes(berths: Berths, cells: int) -> Bools:
    """For each two of the first boxes, whether they cannot both hold a turbine."""
    found = np.zeros((cells, cells), np.bool_)
    for a in range(cells):
        for b in range(a):
            found[a, b] = found[b, a] = _clash(berths, a, b)
    return found
