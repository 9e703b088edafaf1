import numpy as np
import pytest

from tests.cases import awkward_case, tables_of
from wflo.models.tables.response import STEPS
from wflo.solvers.exact.bounds.polynomial import loss_polynomials


@pytest.mark.parametrize("seed", range(60))
def test_is_concave_and_below_the_loss_between_the_steps_too(seed):
    wakes = tables_of(awkward_case(seed)).wakes
    s = np.linspace(0, 1.2, 4001)
    for fit, loss in zip(
        loss_polynomials(wakes).reshape(-1, 5),
        wakes.response.loss.reshape(-1, STEPS + 1),
        strict=True,
    ):
        values = np.polyval([*fit[3::-1], 0], np.minimum(s, np.sqrt(fit[4])))
        slopes = np.diff(values) / np.diff(s**2)
        assert (values <= np.interp(s, np.linspace(0, 1, STEPS + 1), loss) + 1e-12).all()
        assert (slopes >= -1e-9).all()
        assert (np.diff(slopes) <= 1e-6).all()
