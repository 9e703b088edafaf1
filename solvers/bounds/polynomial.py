"""A polynomial below each loss curve, which vector instructions evaluate without a table."""

import math
from typing import Any

import numpy as np

from wflo.models.checks import Floats
from wflo.models.jit import inner
from wflo.models.tables.build import Wakes
from wflo.models.tables.response import STEPS
from wflo.solvers.lanes import fused, lesser, root

DEGREE = 4
_GRAIN = 2.0**30
_TYPICAL_DEFICIT = 0.15
_POWERS = np.arange(1, DEGREE + 1)


def loss_polynomials(wakes: Wakes) -> Floats:
    """By kind and flow class: the coefficients and the cap of `fit_minorant`."""
    # Sums of weights seldom pass twice the heaviest one; beyond the cap a bound is only weaker.
    reach = math.sqrt(2 * float(wakes.weights.weight.max(initial=0)))
    loss, fits = wakes.response.loss, {}
    found = np.zeros((*loss.shape[:2], DEGREE + 1))
    for index in np.ndindex(*loss.shape[:2]):
        # Classes that differ only in probability share one fit, made to a curve just below theirs.
        scale = max(loss[index][-1], 1e-300)
        shape = np.floor(loss[index] / scale * _GRAIN + 0.01) / _GRAIN * (1 - 1e-6)
        shape = shape if (shape * scale <= loss[index]).all() else loss[index] / scale
        if shape.tobytes() not in fits:
            fits[shape.tobytes()] = fit_minorant(shape, reach)
        coefficients, cap = fits[shape.tobytes()]
        found[index] = *(coefficients * scale), cap
    return found


@inner
def polynomial_loss(curve: Any, q: Any) -> Any:
    """The loss at a vector of sums of weights. `curve` holds a vector per number of a fit."""
    q = lesser(q, curve[4])
    return fused(root(q), fused(curve[2], q, curve[0]), q * fused(curve[3], q, curve[1]))


def fit_minorant(loss: Floats, reach: float) -> tuple[Floats, float]:
    """Coefficients of ``s, s^2, s^3, s^4``, and the cap on ``q = s^2`` up to which they hold.

    With `q` capped, the polynomial `m` is concave in `q` and at most `loss`. It is fitted as far as
    the deficit `reach`, by a linear programme that keeps it high at small deficits. It is concave
    in `q` where ``s m'' <= m'``, that is ``s^2 (3 c3 + 8 c4 s) <= c1``. The bracket is linear, so
    checking it at both ends with `s^2` at the cap is enough. A slope of at least 0 at the cap keeps
    the capped function concave, and below the loss, which never falls.
    """
    from scipy.optimize import linprog

    steps = int(np.clip(np.ceil(reach * STEPS), 8, STEPS))
    s, curve = np.arange(1, steps + 1) / STEPS, loss[1 : steps + 1]
    cap, scale = s[-1], curve[-1]
    if curve[0] <= 0:
        return np.zeros(DEGREE), cap**2
    basis = (s[:, None] / cap) ** _POWERS
    # A little inside the limits, so that the solver's tolerance cannot cross them.
    shape = np.array([[-1, 0, 0, 0], [-1, 0, 3, 0], [-1, 0, 3, 8], [-1, -2, -3, -4]])
    some = np.unique(np.linspace(0, steps - 1, 96).astype(int))
    fit = linprog(
        -np.exp(-s / _TYPICAL_DEFICIT) @ basis,
        np.vstack([basis[some] / s[some, None], shape]),
        np.concatenate([curve[some] / scale / s[some], np.full(4, -1e-6)]),
        bounds=(-50, 50),
    )
    if not fit.success or (shape @ fit.x > 0).any():
        return np.zeros(DEGREE), cap**2
    # Between steps `m` exceeds its chord by at most h^2/8 |m''|. On the first step, where both are
    # 0 at 0, four times that at its far end covers it.
    bulge = np.abs(fit.x) @ (_POWERS * (_POWERS - 1)) / (2 * steps**2)
    return fit.x * np.min(curve / (basis @ fit.x + bulge)) / cap**_POWERS, cap**2
