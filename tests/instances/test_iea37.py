"""The IEA Wind Task 37 cases against their published baselines."""

import numpy as np
import pytest

from wflo.instances.builtin import instances
from wflo.instances.builtin.iea37 import RADIUS_M, baseline
from wflo.models.evaluation import evaluate


@pytest.mark.parametrize(("count", "gwh"), [(16, 366.94157), (36, 737.88310), (64, 1294.97430)])
def test_baseline(count, gwh):
    evaluation = evaluate(instances()[f"iea37-{count}"].build(), baseline(count))
    assert evaluation.feasible
    assert evaluation.aep_gwh == pytest.approx(gwh, abs=2e-5)


@pytest.mark.parametrize("count", RADIUS_M)
def test_candidates_are_allowed_and_include_the_rim(count):
    site = instances()[f"iea37-{count}"].build().site
    assert 200 < len(site.x_m) < 600
    assert site.area.contains(site.x_m, site.y_m).all()
    assert np.isclose(np.hypot(site.x_m, site.y_m), RADIUS_M[count]).sum() > 50
