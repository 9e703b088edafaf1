import numpy as np
import pytest

from tests.cases import WAKES, awkward_case, farm_case, onshore_case, tables_of
from wflo.solvers.exact.bounds.polynomial import minorants

CASES = [(awkward_case, seed) for seed in range(30)]
CASES += [(farm_case, seed) for seed in range(len(WAKES))]
CASES += [(onshore_case, seed) for seed in (0, 3, 9)]


@pytest.mark.parametrize(("case", "seed"), CASES)
def test_is_concave_and_with_its_remainder_below_the_loss_between_the_steps_too(case, seed):
    tables, s = tables_of(case(seed)), np.linspace(0, 1.2, 4001)
    arrays = *minorants(tables), tables.wakes.response.loss
    for fit, rest, loss in zip(*(a.reshape(-1, a.shape[2]) for a in arrays), strict=True):
        values = np.polyval([*fit[3::-1], 0], np.minimum(s, np.sqrt(fit[4])))
        slopes, steps = np.diff(values) / np.diff(s**2), np.linspace(0, 1, len(loss))
        both = values + np.maximum(np.interp(s, steps, rest), 0)
        assert (both <= np.interp(s, steps, loss) + 1e-12).all()
        assert (slopes >= -1e-9).all()
        assert (np.diff(slopes) <= 1e-6).all()
        assert (np.diff(rest) >= 0).all()
