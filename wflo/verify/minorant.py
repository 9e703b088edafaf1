"""Splitting each loss into a concave polynomial and a rising remainder."""

from weakref import WeakKeyDictionary

import numpy as np

from wflo.models.checks import Floats
from wflo.verify.archive import Archive
from wflo.verify.choices import ROUNDING
from wflo.verify.losses import OwnLosses


class Minorant:
    """A loss at `q` is at least its polynomial at `q` plus its remainder at any ``r <= q``.

    The polynomial is a quartic `m` in ``s = sqrt(min(q, cap))``, from the certificate. Any is
    valid: its linear term is raised until it is concave in `q` and rising. The `remainder`, which
    may be negative, is the least by which the loss exceeds it at that `q` or any greater one.
    """

    def __init__(self, losses: OwnLosses, archive: Archive) -> None:
        given = archive.floats("minorant", *losses.loss.shape[:2], 5)
        (c1, c2, c3, c4, cap), h = np.moveaxis(given, 2, 0), 1 / losses.steps
        end = np.floor(np.sqrt(np.clip(cap, 0, 1)) / h + 0.01) * h
        # Concave means c1 >= s^2 (3 c3 + 8 c4 s), whose right side peaks at an end or at `turn`.
        turn = np.clip(-c3 / np.where(np.abs(c4) > 1e-200, 4 * c4, np.inf), 0, end)
        needs = [s * s * (3 * c3 + 8 * c4 * s) for s in (0, turn, end)]
        c1 = np.max([c1, *needs, -end * (2 * c2 + end * (3 * c3 + 4 * end * c4))], axis=0)
        self.polynomial = np.array([c1, c2, c3, c4, end * end])
        slack = ROUNDING * self.value(np.abs(self.polynomial), end * end)
        self.remainder, low, high = np.empty_like(losses.loss), losses.knots[:-1], losses.knots[1:]
        for k, loss in enumerate(losses.loss):
            # In a step, `m` exceeds its chord by at most h^2/8 times the greatest of -m'', which
            # also peaks at an end or at `turn`. Four times that at the far end alone covers it too.
            s = np.array(np.broadcast_arrays(low, high, np.clip(turn[k, :, None], low, high)))
            bend = -2 * c2[k, :, None] - s * (6 * c3[k, :, None] + 12 * s * c4[k, :, None])
            bulge = bend.max(axis=0).clip(0) * (low < end[k, :, None] - h / 2) * h * h / 8
            near = np.pad(losses.sag(loss) + bulge * (low > 0), [(0, 0), (0, 1)])
            far = np.pad(losses.sag(loss) + bulge * np.where(low > 0, 1, 4), [(0, 0), (1, 0)])
            spare = loss - self.value(self.polynomial[:, k, :, None], losses.knots**2)
            spare -= np.maximum(near, far) + slack[k, :, None]
            self.remainder[k] = np.minimum.accumulate(spare[:, ::-1], axis=1)[:, ::-1]

    @staticmethod
    def value(polynomial: Floats, q: Floats) -> Floats:
        """Polynomials, with their five numbers along the first axis, at sums of weights."""
        c1, c2, c3, c4, cap = polynomial
        q = np.clip(q, 0, cap)
        return np.sqrt(q) * (c1 + c3 * q) + q * (c2 + c4 * q)


_MADE: WeakKeyDictionary[OwnLosses, Minorant] = WeakKeyDictionary()


def minorant_of(losses: OwnLosses, archive: Archive) -> Minorant:
    """The certificate's minorant, worked out on first use."""
    if losses not in _MADE:
        _MADE[losses] = Minorant(losses, archive)
    return _MADE[losses]
