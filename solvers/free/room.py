"""Spacing and noise, compiled: by how much a rule is broken, and which way relief lies."""

import math
from typing import NamedTuple

import numpy as np

from wflo.models.checks import TOLERANCE_M, Floats
from wflo.models.jit import inner_inline
from wflo.models.problem import Problem
from wflo.models.rules.noise import Noise
from wflo.models.turbine import Turbine
from wflo.solvers.free.land import area_of
from wflo.solvers.free.placement import Spot

_STEPS, _HUBS = 2048, 24


class Room(NamedTuple):
    """The spacing rules. Each length is its metres plus its diameters times the larger rotor.

    The ellipse lies along (`east`, `north`), and its lengths are 0 if there is none.
    """

    metres: float
    diameters: float
    along_m: float
    along_d: float
    across_m: float
    across_d: float
    east: float
    north: float


class Sound(NamedTuple):
    """`receptors` has rows of x, y, the share of the limit per unit of energy, and level of height.

    ``energy[kind, hub, level, n]`` is at least that of a turbine at ``(n / per_root)^2`` metres,
    and so is the chord between two steps. Hub 0 is the type's own. The others are the greatest
    within even steps of its sizing; `hubs` has rows of the type's own, the least, and that step.
    """

    receptors: Floats
    energy: Floats
    hubs: Floats
    per_root: float


def room_of(problem: Problem) -> Room:
    """Compile the spacing rules."""
    metres, diameters, ellipse = problem.constraints.spacing
    axes, angle = [0.0] * 4, 0.0
    if ellipse:
        axes = [
            n or 0.0 for n in (ellipse.along_m, ellipse.along_d, ellipse.across_m, ellipse.across_d)
        ]
        angle = math.radians(ellipse.direction_deg)
    least = max(metres, 2.001 * TOLERANCE_M)
    return Room(*map(float, (least, diameters, *axes, math.sin(angle), math.cos(angle))))


@inner_inline
def widest_m(room: Room, radius: float) -> float:
    """The distance beyond which no rule concerns rotors up to this radius."""
    axis = max(room.along_m, room.across_m) + 2 * radius * max(room.along_d, room.across_d)
    return max(room.metres, 2 * radius * room.diameters, axis)


@inner_inline
def shortfall(room: Room, dx: float, dy: float, radius: float) -> tuple[float, float, float]:
    """How many metres a pair with this offset and larger radius lacks, and how fast that falls."""
    distance = math.sqrt(dx * dx + dy * dy) + 1e-300
    lack = max(room.metres, 2 * radius * room.diameters) - distance
    a, c = room.along_m + 2 * radius * room.along_d, room.across_m + 2 * radius * room.across_d
    if a > 0:
        u, v = (dx * room.east + dy * room.north) / a, (dx * room.north - dy * room.east) / c
        ratio, scale = math.sqrt(u * u + v * v) + 1e-300, max(a, c)
        if scale * (1 - ratio) > lack:
            u, v = scale * u / a / ratio, scale * v / c / ratio
            east, north = u * room.east + v * room.north, u * room.north - v * room.east
            return scale * (1 - ratio), east, north
    return lack, dx / distance, dy / distance


def sound_of(problem: Problem) -> Sound:
    """Tabulate the noise of the types on offer. Standing turbines use up part of each limit."""
    noise = problem.constraints.noise
    if noise is None:
        return Sound(np.empty((0, 4)), np.empty((0, 0, 0, 0)), np.empty((0, 3)), 1.0)
    left = 1 - sum(
        noise.shares(problem.turbines_of(group), group.x_m, group.y_m).sum(axis=1)
        for group in (problem.built, problem.neighbours)
    )
    per_energy = 10 ** (-noise.limit_db / 10) / np.maximum(left, 1e-30)
    levels, level = np.unique(noise.height_m, return_inverse=True)
    west, south, east, north = area_of(problem).geometry.bounds
    across = np.maximum(noise.x_m - west, east - noise.x_m)
    root = math.sqrt(np.hypot(across, np.maximum(noise.y_m - south, north - noise.y_m)).max() + 1e3)
    distance = np.linspace(0, root, 2 * _STEPS + 1) ** 2
    energy = np.zeros((len(problem.turbines), 1, len(levels), _STEPS + 1))
    if any(turbine.sizing for turbine in problem.turbines):
        energy = energy.repeat(1 + _HUBS, axis=1)
    hubs = np.ones((len(energy), 3))
    for kind, turbine in enumerate(problem.turbines):
        energy[kind], hubs[kind, 0] = _above(noise, turbine, distance, levels), turbine.hub_height_m
        if turbine.sizing:
            steps = np.linspace(*turbine.sizing.hub_height_m, _HUBS + 1)
            sized = [turbine.resized(hub, turbine.diameter_m) for hub in steps]
            ends = np.array([_above(noise, one, distance, levels) for one in sized])
            energy[kind, 1:] = 1.001 * np.maximum(ends[1:], ends[:-1])
            hubs[kind, 1:] = steps[0], max(steps[1] - steps[0], 1e-9)
    receptors = np.column_stack([noise.x_m, noise.y_m, per_energy, level])
    return Sound(receptors, energy, hubs, _STEPS / root)


def _above(noise: Noise, turbine: Turbine, distance: Floats, levels: Floats) -> Floats:
    """The energy at every other distance, raised where the distance between is above the chord."""
    energy = noise.energy(turbine, distance, levels[:, None])
    ends = energy[:, ::2]
    excess = np.maximum(energy[:, 1::2] - (ends[:, 1:] + ends[:, :-1]) / 2, 0)
    excess = np.pad(excess, ((0, 0), (1, 1)))
    return ends + 2 * np.maximum(excess[:, 1:], excess[:, :-1])


@inner_inline
def loudness(sound: Sound, receptor: int, spot: Spot) -> tuple[float, float, float]:
    """The share of a receptor's limit that a new turbine uses, and its slopes in x and y."""
    row, hubs, hub = sound.receptors[receptor], sound.hubs[spot.kind], 0
    if spot.hub != hubs[0]:
        hub = min(1 + int(max(spot.hub - hubs[1], 0.0) / hubs[2]), sound.energy.shape[1] - 1)
    dx, dy = spot.x - row[0], spot.y - row[1]
    square = dx * dx + dy * dy + 1e-12
    position = min(math.sqrt(math.sqrt(square)) * sound.per_root, _STEPS - 1e-6)
    energy, step = sound.energy[spot.kind, hub, int(row[3])], int(position)
    rise = energy[step + 1] - energy[step]
    slope = row[2] * rise * position / (2 * square)
    return row[2] * (energy[step] + rise * (position - step)), slope * dx, slope * dy
