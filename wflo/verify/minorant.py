"""Splitting each loss into a concave polynomial and a rising remainder."""

import numpy as np

from wflo.models.checks import Floats
from wflo.verify.archive import Archive
from wflo.verify.choices import ROUNDING
from wflo.verify.losses import Losses


class Minorant:
    """For any ``r <= q``, a loss at `q` is at least its polynomial at `q` plus its remainder at `r`.

    The polynomial is a quartic `m` in ``s = sqrt(min(q, cap))``, from the certificate. Any is valid:
    its linear term is raised until it is concave in `q` and rising, and the `remainder`, which may
    be negative, is the least by which the loss exceeds it at that `q` or any greater one.
    """

    def __init__(self, losses: Losses, archive: Archive, name: str) -> None:
        given = archive.floats(name, *losses.loss.shape[:2], 5)
        (c1, c2, c3, c4, cap), h = np.moveaxis(given, 2, 0), 1 / losses.steps
        end = np.floor(np.sqrt(np.clip(cap, 0, 1)) / h + 0.01) * h
        # Concave means c1 >= s^2 (3 c3 + 8 c4 s), whose right side peaks at an end or at `turn`.
        turn = np.clip(-c3 / np.where(np.abs(c4) > 1e-200, 4 * c4, np.inf), 0, end)
        needs = [s * s * (3 * c3 + 8 * c4 * s) for s in (0, turn, end)]
        c1 = np.max([c1, *needs, -end * (2 * c2 + end * (3 * c3 + 4 * end * c4))], axis=0)
        self.polynomial = np.array([c1, c2, c3, c4, end * end])
        # Within a step, `m` exceeds its chord by at most h^2/8 times its downward curvature. On
        # the first, four times that at the far end alone covers it too.
        bend = sum(
            k * (k - 1) * np.maximum(-c, 0) * end ** (k - 2) for k, c in enumerate((c2, c3, c4), 2)
        )
        bulge = np.append([0, 4], np.ones(losses.steps - 1)) * h * h / 8
        slack = ROUNDING * sum(np.abs(c) * end**k for k, c in enumerate((c1, c2, c3, c4), 1))
        self.remainder = np.empty_like(losses.loss)
        for curve, loss in enumerate(losses.loss):
            spare = loss - self.value(self.polynomial[:, curve, :, None], losses.knots**2)
            sag = np.pad(losses.sag(loss), [(0, 0), (1, 1)])
            spare -= slack[curve, :, None] + bend[curve, :, None] * bulge
            spare -= np.maximum(sag[:, 1:], sag[:, :-1])
            self.remainder[curve] = np.minimum.accumulate(spare[:, ::-1], axis=1)[:, ::-1]

    @staticmethod
    def value(polynomial: Floats, q: Floats) -> Floats:
        """Polynomials, with their five numbers along the first axis, at sums of weights."""
        c1, c2, c3, c4, cap = polynomial
        q = np.clip(q, 0, cap)
        return np.sqrt(q) * (c1 + c3 * q) + q * (c2 + c4 * q)
