import math

import numpy as np
import pytest

from wflo.models.jit import entry
from wflo.models.simd import aligned, gather, if_positive, load, spread, store, total


@entry
def work_out(given, out):
    a, b = load(given, 0), load(given, 1)
    store(out, 0, (a + 1) * b - 2.0 / b)
    store(out, 1, if_positive(a, math.sqrt(abs(a)), min(max(b, -0.5), 0.5)))
    store(out, 2, gather(given, 3, math.floor(abs(a) * 10)))
    return total(a * spread(2))


def test_eight_numbers_behave_as_numpy_s_do():
    given, out = aligned(2, 8), aligned(3, 8)
    a, b = given[:] = np.random.default_rng(0).uniform(-1, 1, (2, 8)).astype(np.float32)
    assert work_out(given, out) == pytest.approx(2 * a.sum(dtype=float))
    assert out[0] == pytest.approx((a + 1) * b - 2 / b, rel=1e-5)
    assert out[1] == pytest.approx(np.where(a > 0, np.sqrt(abs(a)), b.clip(-0.5, 0.5)))
    assert (out[2] == given.ravel()[3 + (abs(a) * 10).astype(int)]).all()
    assert given.ctypes.data % 64 == 0
