"""A polynomial below each loss curve, which vector instructions evaluate without a table.

The polynomial `m` is a quartic in ``s = sqrt(q)`` with ``m(0) = 0``, and `q` is capped.
"""

import math
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from wflo.models.checks import Floats
from wflo.models.jit import inner_inline
from wflo.models.tables.build import Tables, Wakes
from wflo.models.tables.response import concave_share
from wflo.models.wakes.superposition import deficit_of
from wflo.solvers.exact.lanes import fused, lesser, root

DEGREE = 4
_POWERS = np.arange(1, DEGREE + 1)
_TYPICAL_DEFICIT = 0.15
_MOST_SHAPES = 64
_REST_WORTH = 0.9
"""Under a linear sum a quartic fits worse, so it leaves room for the remainder."""

_CLOSE_ENOUGH, _WORTH_FOUR_SHAPES = 0.9995, 3e-4
_FITTED: WeakKeyDictionary[Tables, tuple[Floats, Floats]] = WeakKeyDictionary()

_SHAPE_ROWS = np.array([[-1, 0, 0, 0], [-1, 0, 3, 0], [-1, 0, 3, 8], [-1, -2, -3, -4]])
"""With the cap at 1, coefficients for which these rows are at most 0 give a rising, concave `m`.

It is concave in `q` where ``s m'' <= m'``, that is ``s^2 (3 c3 + 8 c4 s) <= c1``. The bracket is
linear, so checking it at both ends with ``s^2 = 1`` is enough. The last row is the cap's slope.
"""


def nearly_concave(wakes: Wakes) -> bool:
    """Whether concave curves keep most of the loss. They do not in winds above rated speed."""
    return concave_share(wakes.response) > 0.7


def minorants(tables: Tables) -> tuple[Floats, Floats]:
    """`loss_polynomials` and `rising_remainder`, worked out once for these tables."""
    if tables not in _FITTED:
        polynomials = loss_polynomials(tables.wakes)
        _FITTED[tables] = polynomials, rising_remainder(tables.wakes, polynomials)
    return _FITTED[tables]


def loss_polynomials(wakes: Wakes) -> Floats:
    """By kind and flow class, the coefficients of ``s`` to ``s^4`` and then the cap on `q`.

    Each is concave in `q`, and at most `Response.loss`: a fitted shape is scaled down until it is
    below the loss at every step, with room for its bulge between steps. Beyond the cap it stays
    level, while the loss never falls. Similar curves share a shape, as fitting is slow.
    """
    # Sums of weights seldom pass twice the heaviest one; beyond the cap a bound is only weaker.
    squares, whole = wakes.response.squares, wakes.response.loss.shape[2] - 1
    reach = math.sqrt(2 * float(wakes.weights.weight.max(initial=0)))
    steps = int(np.clip(math.ceil(reach * whole), 8, whole))
    cap, curves = steps / whole, wakes.response.loss[..., 1 : steps + 1].reshape(-1, steps)
    basis = (np.arange(1, steps + 1)[:, None] / steps) ** _POWERS
    deficit = deficit_of((basis[:, 0] * cap) ** 2, squares)
    emphasis = np.exp(-deficit / _TYPICAL_DEFICIT) * np.diff(deficit, prepend=0)
    worth = wakes.response.concave[..., 1 : steps + 1].reshape(-1, steps) @ emphasis
    found, kept, tried = np.zeros((len(curves), DEGREE)), np.zeros(len(curves)), curves[:, 0] <= 0
    totals: list[float] = []
    while len(totals) < _MOST_SHAPES:
        totals.append(kept.sum())
        if len(totals) > 4 and totals[-1] - totals[-5] < _WORTH_FOUR_SHAPES * worth.sum():
            break
        missed = np.where(tried, 0.0, _CLOSE_ENOUGH * worth - kept)
        if missed.max() <= 0:
            break
        tried[missed.argmax()] = True
        shape = _fit(curves[missed.argmax()], basis, emphasis, 0 if squares else _REST_WORTH)
        if shape is not None:
            # On the first step both are 0 at 0, so its far end must make up for that end too.
            bulge = _bulge(shape, basis[:, 0], 1 / steps) * np.where(np.arange(steps), 1, 4)
            scale = (curves / (basis @ shape + bulge)).min(axis=1)
            keeps = scale * (emphasis @ basis @ shape)
            found[keeps > kept] = scale[keeps > kept, None] * shape
            kept = np.maximum(kept, keeps)
    table = np.column_stack([found / cap**_POWERS, np.full(len(found), cap**2)])
    return table.reshape(*wakes.response.loss.shape[:2], DEGREE + 1)


def rising_remainder(wakes: Wakes, polynomials: Floats) -> Floats:
    """Curves like `Response.loss` that, added to the polynomials, are still at most that loss.

    At each step it is the least by which the loss exceeds the polynomial there or further on, less
    the polynomial's bulge. It never falls, so it may be taken at a part of the weights alone. It is
    large where the loss is far from concave, as with winds above rated speed.
    """
    steps = wakes.response.loss.shape[2] - 1
    s = np.minimum(np.linspace(0, 1, steps + 1), np.sqrt(polynomials[0, 0, DEGREE]))
    coefficients = polynomials[..., :DEGREE]
    bulge = _bulge(coefficients, s, 1 / steps)
    spare = wakes.response.loss - coefficients @ (s ** _POWERS[:, None]) - bulge
    least = np.minimum.accumulate(spare[..., ::-1], axis=-1)[..., ::-1]
    return np.ascontiguousarray(least)


@inner_inline
def polynomial_loss(curve: Any, q: Any) -> Any:
    """The loss at a vector of sums of weights. `curve` has a vector per number of a polynomial."""
    q = lesser(q, curve[4])
    return fused(root(q), fused(curve[2], q, curve[0]), q * fused(curve[3], q, curve[1]))


def _bulge(coefficients: Floats, s: Floats, step: float) -> Floats:
    """How far a polynomial can rise above its chord in the steps on either side of each `s`.

    That is ``step^2 / 8`` times the greatest of ``-m''``, whose terms are each greatest at an end.
    """
    low, high = (
        np.maximum(end, 0) ** (_POWERS[1:, None] - 2) * (_POWERS * (_POWERS - 1))[1:, None]
        for end in (s - step, s + step)
    )
    bent = coefficients[..., 1:]
    return np.maximum(np.maximum(-bent, 0) @ high - np.maximum(bent, 0) @ low, 0) * step**2 / 8


def _fit(curve: Floats, basis: Floats, emphasis: Floats, rest_worth: float) -> Floats | None:
    """The rising, concave shape that is highest at small deficits while about below the curve.

    A rising remainder between the two counts too, by `rest_worth`.
    """
    from scipy.optimize import linprog

    some = np.unique(np.linspace(0, len(curve) - 1, 96).astype(int))
    s, rises = basis[some, 0], len(some) if rest_worth else 0
    later = np.cumsum(emphasis[::-1])[::-1][some[:rises]]
    below = np.hstack([basis[some], np.tri(len(some), rises)]) / s[:, None]
    fit = linprog(
        -np.append(emphasis @ basis, rest_worth * later) / emphasis.sum(),
        np.vstack([below, np.pad(_SHAPE_ROWS, [(0, 0), (0, rises)])]),
        # A little inside the limits, so that the solver's tolerance cannot cross them.
        np.concatenate([curve[some] / curve[-1] / s, np.full(len(_SHAPE_ROWS), -1e-6)]),
        bounds=[(-50, 50)] * DEGREE + [(0, None)] * rises,
    )
    return fit.x[:DEGREE] if fit.success and (_SHAPE_ROWS @ fit.x[:DEGREE] <= 0).all() else None
