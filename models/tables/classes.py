"""Flow classes: wind states that share the shape of every wake."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.turbine import Turbine
from wflo.models.wake import Wake
from wflo.models.wind import Wind


class FlowClasses(NamedTuple):
    """Classes in order of direction, and the class of each wind state.

    Weights of class `d` are worked out with thrust ``ct[d, kind]``. In wind state `s`, every
    deficit is ``scale[s]`` times that of class ``class_of[s]``.
    """

    direction_deg: Floats
    ct: Floats
    class_of: Ints
    scale: Floats


def flow_classes(wind: Wind, wake: Wake, kinds: Sequence[Turbine]) -> FlowClasses:
    """Group states by direction, and by thrust only as far as the wakes' shape demands.

    Where thrust merely scales a wake by ``b = 1 - sqrt(1 - CT)``, states whose `b` are in one
    proportion across the turbine kinds share a class. With one kind, that is all of a direction.
    """
    ct = np.column_stack([k.curve.thrust(wind.speed_at(k.hub_height_m)) for k in kinds])
    induction = 1 - np.sqrt(1 - ct)
    strength = induction.max(axis=1)
    casts = strength > 0
    shape = ct.copy()
    if not wake.shape_depends_on_thrust:
        shape[casts] = np.round(induction[casts] / strength[casts, None], 13)
    keys = np.column_stack([wind.direction_deg, shape])
    # A state without thrust has scale 0, so it can join any class.
    keys[~casts] = keys[casts.argmax()]
    classes, class_of = np.unique(keys, axis=0, return_inverse=True)
    strongest = np.zeros(len(classes), dtype=np.int64)
    order = np.argsort(strength)
    strongest[class_of[order]] = order
    scale = np.divide(strength, strength[strongest][class_of], out=np.zeros(len(ct)), where=casts)
    return FlowClasses(classes[:, 0].copy(), ct[strongest], class_of.astype(np.int64), scale)


def merged_gaussian_classes(wind: Wind, kinds: Sequence[Turbine]) -> FlowClasses:
    """Fewer classes for Gaussian wakes, at the price of deficits a per cent or so too small.

    States whose thrusts are in one proportion across the kinds, and in one of three bands, share
    the class of the weakest. The deficit is convex in CT and 0 at 0, so `scale` times the thrust
    gives at least `scale` times the deficit, and bounds stay valid. Here `scale` is at least 1.
    States in which a deeper wake could raise some kind's power, as above cut-out, are not merged.
    """
    ct = np.column_stack([k.curve.thrust(wind.speed_at(k.hub_height_m)) for k in kinds])
    strength = ct.max(axis=1)
    safe = np.all([wind.speed_at(k.hub_height_m) <= k.curve.rises_to_ms for k in kinds], axis=0)
    casts = strength > np.where(safe, 1e-3, 0)
    shape = np.round(ct / np.where(casts, strength, 1)[:, None], 13)
    band = np.where(safe, np.digitize(strength, np.array([0.35, 0.8]) * strength.max()), -strength)
    keys = np.column_stack([wind.direction_deg, band, shape])
    keys[~casts] = keys[casts.argmax()]
    classes, class_of = np.unique(keys, axis=0, return_inverse=True)
    weakest = np.zeros(len(classes), dtype=np.int64)
    order = np.argsort(np.where(casts, -strength, -np.inf))
    weakest[class_of[order]] = order
    scale = np.divide(strength, strength[weakest][class_of], out=np.zeros(len(ct)), where=casts)
    return FlowClasses(classes[:, 0].copy(), ct[weakest], class_of.astype(np.int64), scale)
