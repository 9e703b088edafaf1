from dataclasses import replace

import numpy as np
import pytest

import wflo
from tests.solvers.anywhere.lands import bounded, box, land_case, plain_case
from wflo.models.evaluation import evaluate
from wflo.solvers.anywhere import tuning
from wflo.solvers.anywhere.bound import LandBound
from wflo.solvers.anywhere.lattice import Lattice
from wflo.solvers.anywhere.strips import Strips
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.run import Run

pytestmark = pytest.mark.slow


def array_of(problem, tries=300):
    return wflo.solve(problem, "array", max_evaluations=tries, threads=1, baseline=False)


def test_an_array_lies_on_one_lattice_and_depends_on_the_seed_alone():
    area = wflo.Area((wflo.Polygon([0, 1500, 1700, 600, -100], [0, -80, 900, 1400, 800]),))
    problem = replace(plain_case(14), site=wflo.Site.grid(area, 400))
    layout = array_of(problem).layout
    z = layout.x_m + 1j * layout.y_m
    steps = sorted((z - z[:, None])[np.triu_indices(14, 1)], key=abs)
    u, v = steps[0], next(step for step in steps if abs((step / steps[0]).imag) > 1e-6)
    indices = np.linalg.solve(
        [[u.real, v.real], [u.imag, v.imag]], [(z - z[0]).real, (z - z[0]).imag]
    )
    assert np.allclose(indices, indices.round(), atol=1e-6)
    assert np.array_equal(layout.x_m, array_of(problem).layout.x_m)


def test_the_only_array_that_fits_is_found():
    layout = array_of(plain_case(16)).layout
    assert np.allclose(np.sort(layout.x_m), np.repeat([0, 200, 400, 600], 4), atol=1e-6)


def test_a_single_row_is_found_on_a_strip():
    site = wflo.Site.grid(wflo.Area((box(0, 0, 2000, 20),)), 200)
    assert np.ptp(array_of(replace(plain_case(6), site=site)).layout.x_m) > 1900


@pytest.mark.parametrize("seed", range(20, 28))
def test_arrays_keep_every_rule(seed):
    problem = land_case(seed)
    result = array_of(problem, 150)
    assert evaluate(problem, result.layout).feasible and result.bound is None


def test_no_array_is_no_proof():
    result = array_of(plain_case(18), 50)
    assert result.status == "unknown" and any("no regular array" in note for note in result.notes)


def test_reducing_a_lattice_keeps_its_points():
    reduced = Lattice(0, 7 + 3j, 5 + 2j, 1).reduced()
    assert abs(reduced.u) == abs(reduced.v) == abs((reduced.u.conjugate() * reduced.v).imag) == 1


@pytest.mark.parametrize("threads", [1, 2])
def test_auto_leaves_the_grid_and_bounds_the_land(threads):
    problem = plain_case(5)
    result = wflo.solve(problem, gap=0.05, time_limit=100, threads=threads, baseline=True)
    assert result.bound_covers == "land" and result.stop_reason == "gap"
    assert result.objective <= result.bound < evaluate(problem, result.layout).no_wake_power_kw
    assert result.objective >= result.baseline["objective"]


@pytest.mark.parametrize("threads", [1, 2])
def test_auto_claims_infeasibility_only_for_the_land(threads):
    assert wflo.solve(plain_case(30), threads=threads).status == "infeasible"
    problem = plain_case(5)
    problem = replace(problem, site=wflo.Site.grid(problem.site.area, 600, anywhere=True))
    assert len(wflo.solve(problem, gap=0.5, time_limit=100, threads=threads).layout) == 5


def test_one_turbine_on_even_land_is_proven():
    assert wflo.solve(plain_case(1), time_limit=100, threads=1).status == "optimal"


@pytest.mark.parametrize("damage", [None, "choice", "prices"])
def test_a_resumed_bound_takes_up_its_prices_unless_they_are_damaged(damage, monkeypatch):
    problem, tried = plain_case(5), []
    kept = bounded(problem, 1500)[0].kept["strips"]()
    run = Run(problem, Options(1e6, threads=1))
    run.restored = {"strips": kept | ({damage: np.array([np.nan])} if damage else {})}
    monkeypatch.setattr(tuning, "Strips", lambda *given: tried.append(given) or Strips(*given))
    LandBound(run).advance(lambda: bool(tried))
    mesh, prices = tried[0][2:]
    assert (mesh == tuning.MESHES[0]) == (prices is None) == bool(damage)
    assert damage or np.array_equal(prices, kept["prices"])
