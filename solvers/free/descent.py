"""Local optimisation on a `Field`: limited-memory BFGS, with squared penalties for the rules.

A soft penalty keeps the steps long. It lets turbines stray a little, and gains as much score by it
as twice the penalty, so the score less twice the penalty estimates the feasible optimum nearby.
"""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats
from wflo.models.jit import inner, inner_inline, vector
from wflo.models.wakes.profile import Profile
from wflo.solvers.free.field import Field
from wflo.solvers.free.rules import RuleSet
from wflo.solvers.free.strain import MEMORY, Work, assess

_LONGEST_STEP = 1.0
_FLAT = 1e-14
_WINDOW = 5
_PATIENCE = 6


class Effort(NamedTuple):
    """A descent ends once some steps together gain under `tolerance`, or after `steps` steps."""

    stiffness: float
    tolerance: float
    steps: int


@vector
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@vector
def _combine(out: Floats, a: Floats, factor: float, b: Floats) -> None:
    for i in range(min(len(out), len(b))):
        out[i] = a[i] + factor * b[i]


@vector
def _shift(out: Floats, factor: float, b: Floats) -> None:
    for i in range(len(out)):
        out[i] += factor * b[i]


@vector
def copy(out: Floats, a: Floats) -> None:
    """``out = a``."""
    for i in range(len(out)):
        out[i] = a[i]


@inner_inline
def _heading(work: Work, slope: Floats, stored: int, scale: float, out: Floats) -> float:
    """Write the quasi-Newton step to `out` (Nocedal 1980), and return its largest entry."""
    copy(out, slope)
    for pair in range(stored - 1, max(stored - MEMORY, 0) - 1, -1):
        row = pair % MEMORY
        work.factors[1, row] = work.factors[0, row] * _dot(work.steps[row], out)
        _shift(out, -work.factors[1, row], work.changes[row])
    for i in range(len(out)):
        out[i] *= scale
    for pair in range(max(stored - MEMORY, 0), stored):
        row = pair % MEMORY
        excess = work.factors[0, row] * _dot(work.changes[row], out)
        _shift(out, work.factors[1, row] - excess, work.steps[row])
    largest = 1e-300
    for i in range(len(out)):
        largest = max(largest, abs(out[i]))
    return largest


@inner
def descend(
    field: Field, p: Profile, rules: RuleSet, work: Work, z: Floats, effort: Effort, goal: float
) -> float:
    """Move `z` to a local optimum, and return the estimate of its score if made feasible.

    The descent is given up early once its progress is too slow to reach `goal`.
    """
    slope, heading, new_slope, trial = work.vectors[0], work.vectors[1], work.vectors[2], work.trial
    stiff = effort.stiffness
    if work.evaluations[0] >= work.evaluations[1]:
        return -np.inf
    copy(trial, z)
    value, penalty = assess(field, p, rules, work, z, slope, stiff)
    stored, scale, earlier = np.int64(0), 1 / stiff, value
    for step in range(1, effort.steps + 1):
        length = min(1.0, _LONGEST_STEP / _heading(work, slope, int(stored), scale, heading))
        rise, reached, paid = _dot(slope, heading), value, penalty
        # Where power is flat, as above rated speed, the curvature estimates would overflow.
        if not _FLAT < rise < 1 / _FLAT**2:
            break
        for _ in range(min(6, work.evaluations[1] - work.evaluations[0])):
            _combine(trial, z, length, heading)
            reached, paid = assess(field, p, rules, work, trial, new_slope, stiff)
            if reached > value:
                break
            # The fall comes first, or rounding could swallow the rise and make the step endless.
            length *= max(0.1, 0.5 * length * rise / (value - reached + length * rise + 1e-300))
        if not reached > value:
            break
        row = stored % MEMORY
        bend = length * (rise - _dot(new_slope, heading))
        if bend > 1e-3 * length * rise:
            _combine(work.steps[row], trial, -1.0, z)
            _combine(work.changes[row], slope, -1.0, new_slope)
            work.factors[0, row] = 1 / bend
            stored, scale = stored + 1, bend / _dot(work.changes[row], work.changes[row])
        else:
            scale *= 2
        copy(z, trial)
        copy(slope, new_slope)
        value, penalty = reached, paid
        if step % _WINDOW == 0:
            if value - earlier < max(effort.tolerance, (goal - value) / _PATIENCE):
                break
            earlier = value
    return value - penalty
