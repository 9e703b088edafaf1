"""Attempts to fool the checker. Each fails with a reason, or leaves a bound that is still true."""

import json
import shutil
import zipfile

import numpy as np
import pytest

import wflo
from tests.cases import crowded_case, optimum, tables_of
from tests.certificates import (
    arrays_in,
    assert_never_below_the_best,
    bounded_by,
    certified_run,
    rewrite,
    symmetric_case,
    written,
)
from wflo.verify import archive
from wflo.verify.folder import verify_folder


def columns_case():
    x, y = (300.0 * v for v in np.divmod(np.arange(12), 4))
    base, cost = symmetric_case(0), np.arange(12) % 3
    rules, wind = (
        wflo.Constraints(5, budget=5 * base.turbines[0].cost + 2),
        wflo.Wind([0, 90], [9, 8], [0.6, 0.4]),
    )
    return wflo.Problem(base.turbines, wind, wflo.Wake("jensen"), wflo.Site(x, y, cost=cost), rules)


PROOFS = {
    "symmetric": ("semidefinite", lambda: symmetric_case(2)),
    "semidefinite": ("semidefinite", lambda: crowded_case(1)),
    "regions": ("regions", lambda: symmetric_case(2)),
    "classic": ("classic", columns_case),
    "parts": ("parts", columns_case),
    "tolls": ("tolls", columns_case),
    "cells": ("cells", lambda: symmetric_case(2)),
}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Each proof's problem and folder."""
    found = {}
    for name, (bound, case) in PROOFS.items():
        run = bounded_by(bound, problem := case(), rounds=100)
        found[name] = problem, written(run, tmp_path_factory.mktemp(name))
        assert verify_folder(found[name][1]).verified
    return found


@pytest.fixture
def copy_of(made, tmp_path):
    def copy(name):
        problem, folder = made[name]
        shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
        return optimum(problem)[1].objective, arrays_in(tmp_path)

    return copy


def without_layout(arrays, bound):
    """A claim that no layout in the file contradicts."""
    claim = {"bound": bound, "status": "unknown", "objective": None, "turbines": []}
    return arrays | {"header": arrays["header"] | claim}


def refuted(folder, arrays, reason):
    verdict = verify_folder(rewrite(folder, arrays))
    assert not verdict.verified and reason in verdict.reason, verdict
    return verdict


@pytest.mark.parametrize("name", PROOFS)
def test_a_lowered_bound_gives_a_weaker_true_one(name, copy_of, tmp_path):
    best, arrays = copy_of(name)
    for changed in (
        without_layout(arrays, best * (1 - 1e-6)),
        arrays | {"header": arrays["header"] | {"bound": best * 0.99}},
    ):
        assert refuted(tmp_path, changed, "").verified_bound >= best
    infeasible = without_layout(arrays, None)
    infeasible["header"]["status"] = "infeasible"
    assert not refuted(tmp_path, infeasible, "").infeasible


@pytest.mark.parametrize("name", PROOFS)
def test_no_change_to_any_array_proves_a_false_bound(name, copy_of, tmp_path):
    (best, arrays), rng = copy_of(name), np.random.default_rng(0)
    arrays = without_layout(arrays, best * (1 - 1e-6))
    names = [key for key in arrays if key != "header" and arrays[key].size]
    kinds = sorted({key.split(".")[-1] for key in names})
    kinds = [kind for kind in kinds if kind.startswith(("s", "links")) or name != "symmetric"]
    for kind in kinds:
        changed = dict(arrays)
        for key in (key for key in names if key.split(".")[-1] == kind):
            old, some = arrays[key], rng.random(arrays[key].shape) < rng.choice([0.05, 0.5])
            if old.dtype.kind == "f":
                new = old.astype(float) * rng.choice([0, 0.9, 1.1, -1, 1e12]) + rng.choice([0, 0.1])
            else:
                new = rng.permutation(old.ravel()).reshape(old.shape)
            changed[key] = np.where(some, new, old)
        try:
            verdict = verify_folder(rewrite(tmp_path, changed))
        except wflo.InputError:
            continue
        assert not verdict.verified and verdict.reason
        assert verdict.verified_bound is None or verdict.verified_bound >= best * (1 - 1e-12), kind


def test_a_missing_subtree_is_not_covered(copy_of, made, tmp_path):
    _, arrays = copy_of("symmetric")
    links, failures = arrays["links"], 0
    for gone in range(2):
        rewrite(tmp_path, arrays | {"links": np.delete(links, gone, axis=0)})
        assert_never_below_the_best(made["symmetric"][0], tmp_path)
        failures += not verify_folder(tmp_path).verified
    assert failures
    refuted(tmp_path, arrays | {"roots": arrays["roots"][:0]}, "fall short")
    circle = np.column_stack([links[:, :2], links[:, 0]])
    refuted(tmp_path, arrays | {"links": circle}, "twice")


def test_changed_multipliers_fall_short(copy_of, tmp_path):
    best, arrays = copy_of("symmetric")
    changed = {key: 0.5 * array for key, array in arrays.items() if key.endswith("_price")}
    assert refuted(tmp_path, arrays | changed, "fall short").verified_bound > best
    negative = {key: array - 1 for key, array in arrays.items() if key.endswith(".duals")}
    with pytest.raises(wflo.InputError, match="duals holds NaN or a number outside 0"):
        verify_folder(rewrite(tmp_path, arrays | negative))


def test_false_cliques_and_double_counting_are_named(copy_of, tmp_path):
    _, arrays = copy_of("regions")
    refuted(tmp_path, arrays | {"clique": np.arange(16) % 4}, "does not conflict")
    tolls = {"search.cliques": np.ones((1, 16), bool), "search.tolls": np.array([0, 50.0])}
    refuted(tmp_path, arrays | tolls, "do not conflict")
    _, arrays = copy_of("symmetric")
    for key in [key[: -len(".head")] for key in arrays if key.endswith(".head")]:
        arrays |= {f"{key}.head": np.full_like(arrays[f"{key}.head"], -1)}
        arrays |= {f"{key}.tail": np.array([0, 15]), f"{key}.tail_factor": np.array([0, 0])}
        arrays |= {f"{key}.tail_opens": np.array([True, False])}
    refuted(tmp_path, arrays, "do not conflict")
    flows = {key: 0 * array for key, array in arrays.items() if key.endswith(".flow")}
    refuted(tmp_path, arrays | flows, "counted twice")


def test_false_symmetries_are_named(copy_of, tmp_path):
    _, arrays = copy_of("symmetric")
    images, flows = arrays["symmetries"], arrays["symmetry_classes"]
    refuted(tmp_path, arrays | {"symmetries": np.roll(images, 1, axis=1)}, "changes the rules")
    refuted(tmp_path, arrays | {"symmetry_classes": np.roll(flows, 1, axis=1)}, "changes the wakes")
    refuted(tmp_path, arrays | {"symmetries": 0 * images}, "no permutation")
    everywhere = np.ones_like(arrays["step_symmetries"])
    refuted(tmp_path, arrays | {"step_symmetries": everywhere}, "does not keep")


def test_the_layout_and_what_is_said_of_it_are_checked(copy_of, tmp_path):
    _, arrays = copy_of("regions")
    header, rows = arrays["header"], arrays["header"]["turbines"]
    for change, reason in [
        ({"objective": header["objective"] * (1 + 1e-7)}, "layout's objective is"),
        ({"turbines": rows[1:]}, "breaks a rule: count"),
        ({"bound": header["bound"] * 1.01}, "does not follow"),
        ({"bound_covers": "land"}, "candidates only"),
    ]:
        refuted(tmp_path, arrays | {"header": header | change}, reason)
        (tmp_path / "result.json").write_text(json.dumps(header | change))
        refuted(tmp_path, arrays, reason)
        (tmp_path / "result.json").unlink()
    (tmp_path / "result.json").write_text(json.dumps(header | {"bound": header["bound"] * 0.99}))
    assert refuted(tmp_path, arrays, "scores more").claimed_bound < header["objective"]


def test_another_problem_s_certificate_is_refused(copy_of, made, tmp_path):
    _, mine = copy_of("semidefinite")
    other = arrays_in(made["symmetric"][1])
    with pytest.raises(wflo.InputError, match="npz: belongs to another problem"):
        verify_folder(rewrite(tmp_path, other))
    with pytest.raises(wflo.InputError, match="point"):
        verify_folder(rewrite(tmp_path, mine | {"point": other["point"] + 50}))
    refuted(tmp_path, other | {"header": mine["header"]}, "candidates are not those")


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e200])
def test_numbers_that_are_not_finite_are_refused(bad, copy_of, tmp_path):
    _, arrays = copy_of("symmetric")
    for kind in ("lower", "affine", "head_price", "minorant", "thrust_low", "scale"):
        changed = {k: a.astype(float) + bad for k, a in arrays.items() if k.endswith(kind)}
        with pytest.raises(wflo.InputError, match=f"{kind} holds NaN"):
            verify_folder(rewrite(tmp_path, arrays | changed))
    with pytest.raises(wflo.InputError, match="bound must be a finite number"):
        verify_folder(rewrite(tmp_path, without_layout(arrays, float(bad) * 1e200)))


def test_damaged_files_are_refused(copy_of, tmp_path):
    (_, arrays), path = copy_of("regions"), tmp_path / "certificate.npz"
    content = path.read_bytes()
    for length in (0, 10, len(content) // 2, len(content) - 30):
        path.write_bytes(content[:length])
        with pytest.raises(wflo.InputError, match="cannot be read"):
            verify_folder(tmp_path)
    for change, message in [
        ({"clique": np.array([{}] * 16)}, "clique has the wrong type"),
        ({"class_of": arrays["class_of"][1:]}, "class_of has the wrong type or shape"),
        ({"header": arrays["header"] | {"format": 2}}, "has format 2"),
        ({"header": []}, "header is not that of a certificate"),
    ]:
        with pytest.raises(wflo.InputError, match=message):
            verify_folder(rewrite(tmp_path, arrays | change))


def test_an_oversized_file_is_refused_unread(copy_of, tmp_path, monkeypatch):
    (_, arrays), path = copy_of("regions"), tmp_path / "certificate.npz"
    del arrays["links"]
    rewrite(tmp_path, arrays)
    with zipfile.ZipFile(path, "a") as file, file.open("links.npy", "w") as member:
        shape = {"descr": "<i8", "fortran_order": False, "shape": (10**12, 3)}
        np.lib.format.write_array_header_1_0(member, shape)
    with pytest.raises(wflo.InputError, match="links has the wrong type or shape"):
        verify_folder(tmp_path)
    monkeypatch.setattr(archive.Archive, "_read", None)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("header.npy", bytes(60_000_000))
    with pytest.raises(wflo.InputError, match="too large"):
        verify_folder(tmp_path)
    monkeypatch.setattr(archive, "MAX_BYTES", 1000)
    with pytest.raises(wflo.InputError, match="too large"):
        verify_folder(tmp_path)


def test_a_layout_that_scores_far_below_its_bound_still_refutes_infeasibility(tmp_path):
    """Above cut-out and with classes that are not exact, the losses allow the rated power."""
    base = symmetric_case(0)
    turbine = wflo.Turbine("A", 80, 80, wflo.Curve.table([3, 12, 25], [0, 2000, 2000], 0.8))
    problem = wflo.Problem([turbine], wflo.Wind([0], [40], [1]), base.wake, wflo.Site([0], [0]))
    run = certified_run(tables_of(problem))
    arrays = without_layout(arrays_in(written(run, tmp_path)), None) | {"scale": np.zeros(1)}
    arrays["header"]["status"] = "infeasible"
    assert not refuted(tmp_path, arrays, "scores more").infeasible
