"""Each bound's certificates verify, and the checker never goes below what enumeration finds."""

from dataclasses import replace

import numpy as np
import pytest

import wflo
from tests.cases import awkward_case, crowded_case, farm_case, onshore_case
from tests.certificates import (
    arrays_in,
    assert_never_below_the_best,
    assert_verifies,
    bounded_by,
    symmetric_case,
    written,
)
from tests.models.test_true_model import WAKES, deep_case
from tests.priced import priced_case
from wflo.solvers.exact.certificate import witness
from wflo.solvers.exact.certificate.steps import from_arrays, to_arrays
from wflo.verify.losses import OwnLosses

BOUNDS = ("classic", "regions", "semidefinite", "parts", "cells", "tolls")


def noisy_case(seed):
    problem = deep_case(wflo.Wake("jensen"), seed)
    loud = [replace(t, sound_power_db=(104.0 - 3 * k,)) for k, t in enumerate(problem.turbines)]
    noise = wflo.Noise([400, -300], [100, 700], [44.5, 46])
    ellipse = wflo.Ellipse(direction_deg=10, along_d=2.5, across_d=0.4)
    return replace(problem, turbines=loud).with_constraints(noise=noise, ellipse=ellipse)


CASES = {
    **{f"awkward{seed}": (awkward_case, seed) for seed in range(12)},
    **{f"crowded{seed}": (crowded_case, seed) for seed in (2,)},
    **{f"priced{seed}": (priced_case, seed, False) for seed in range(4)},
    **{f"noisy{seed}": (noisy_case, seed) for seed in range(3)},
    **{f"onshore{seed}": (onshore_case, seed, 6, 3) for seed in range(6)},
    **{f"{w.model}{k}": (deep_case, w, k % 6) for k, w in enumerate(WAKES)},
}


def check(bound, problem, folder, rounds=20):
    run = bounded_by(bound, problem, rounds)
    if run.infeasible or np.isfinite(run.progress().bound):
        assert_verifies(run, folder)
    assert_never_below_the_best(problem, written(run, folder))
    return run


@pytest.mark.parametrize(
    ("case", "bound"), [(case, BOUNDS[k % len(BOUNDS)]) for k, case in enumerate(CASES)]
)
def test_every_bound_s_certificate_verifies(case, bound, tmp_path):
    make, *given = CASES[case]
    check(bound, make(*given), tmp_path)


@pytest.mark.parametrize(("seed", "bound"), list(enumerate(["regions", "tolls", "semidefinite"])))
def test_unfinished_trees_on_larger_farms_verify(seed, bound, tmp_path):
    assert_verifies(bounded_by(bound, farm_case(seed), rounds=4), tmp_path)


def test_rows_that_drop_candidates_for_each_other_are_followed_to_the_end(tmp_path):
    check("semidefinite", noisy_case(62), tmp_path)


@pytest.mark.parametrize("seed", (2, 4))
def test_symmetries_are_recorded_and_checked(seed, tmp_path):
    run = check("semidefinite", symmetric_case(seed), tmp_path, rounds=400)
    assert len(arrays_in(tmp_path)["symmetries"]) == 7
    assert run.progress().gap <= 1e-6


@pytest.mark.parametrize("bound", ["classic", "regions", "semidefinite"])
def test_these_tests_would_catch_losses_that_are_one_per_cent_too_high(
    bound, monkeypatch, tmp_path
):
    problem, make = symmetric_case(2), OwnLosses.__init__

    def skewed(self, *given):
        make(self, *given)
        self.loss *= 1.01

    written(bounded_by(bound, problem), tmp_path)
    monkeypatch.setattr(OwnLosses, "__init__", skewed)
    with pytest.raises(AssertionError):
        assert_never_below_the_best(problem, tmp_path)


def test_trees_come_back_from_their_arrays():
    run = bounded_by("semidefinite", symmetric_case(1))
    arrays = run.witness.arrays()
    again = to_arrays(from_arrays(arrays), 16, 12)
    assert set(arrays) - set(again) == {"live", "region_count"}
    assert all(np.array_equal(array, arrays[name]) for name, array in again.items())


def test_a_full_certificate_ends_the_run(monkeypatch, tmp_path):
    run = bounded_by("semidefinite", symmetric_case(2), rounds=2)
    monkeypatch.setattr(witness, "MOST_ARRAYS", 1)
    run.kept["certificate"]()
    assert run.should_stop() and "certificate is full" in run.notes[0]
    assert_verifies(run, tmp_path)
