"""Certificates of whole solves: refused, resumed, and on a cluster."""

from dataclasses import replace

import numpy as np
import pytest

import wflo
from tests.cases import awkward_case, tables_of
from tests.certificates import assert_verifies, bounded_by, certified_run, symmetric_case
from tests.priced import priced_case
from wflo.solvers.exact.certificate.keeping import KEY, certify
from wflo.solvers.exact.sharing import prove
from wflo.solvers.exact.tree.branchings import branching_named
from wflo.solvers.exact.tree.driver import Tree
from wflo.solvers.runtime.checkpoint.keeping import keeping
from wflo.verify.folder import verify_folder

pytestmark = pytest.mark.slow


def wide_case():
    """Too many layouts for the poster's search."""
    x, y = (150.0 * v for v in np.divmod(np.arange(25), 5))
    return replace(symmetric_case(0), site=wflo.Site(x, y)).with_constraints(count=7)


def test_what_cannot_be_certified_is_refused_before_solving(tmp_path):
    problem = wflo.load("n80-11x11", anywhere=True)
    with pytest.raises(wflo.InputError, match="a bound on the land"):
        wflo.solve(problem, checkpoint=tmp_path, certificate=True)
    with pytest.raises(wflo.InputError, match="highs writes no certificate"):
        wflo.solve(awkward_case(0), "highs", checkpoint=tmp_path, certificate=True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("problem", [priced_case(0), priced_case(3), awkward_case(9)])
def test_a_whole_solve_verifies(problem, tmp_path):
    result = wflo.solve(problem, threads=1, checkpoint=tmp_path, certificate=True)
    verdict = verify_folder(tmp_path)
    assert verdict.verified and verdict.claimed_bound == result.bound, verdict


def test_a_site_without_a_usable_point_is_verified_infeasible(tmp_path):
    site = wflo.Site([0.0], [0.0], built=wflo.Layout([0.0], [0.0]))
    wflo.solve(replace(symmetric_case(0), site=site), checkpoint=tmp_path, certificate=True)
    assert verify_folder(tmp_path).infeasible


@pytest.mark.parametrize("bound", ["semidefinite", "regions"])
def test_a_certificate_is_whole_across_resumed_runs(bound, tmp_path):
    run = bounded_by(bound, wide_case(), rounds=12 if bound == "semidefinite" else 2)
    with keeping(run, tmp_path, "bnb"):
        first = run.progress().bound
    for gap in (0.01, 0.0):
        result = wflo.resume(tmp_path, time_limit=1, gap=gap)
        verdict = verify_folder(tmp_path)
        assert verdict.verified and verdict.claimed_bound == result.bound <= first, verdict


def test_a_damaged_record_in_a_checkpoint_is_bad_input():
    run = certified_run(tables_of(symmetric_case(0)))
    run.restored[KEY] = {"reasons": np.zeros(3)}
    with pytest.raises(wflo.InputError, match="damaged"):
        certify(run)


def test_a_certificate_is_whole_on_a_cluster(tmp_path):
    pytest.importorskip("distributed")
    from benchmarks.local_cluster import LocalCluster

    with LocalCluster(tmp_path) as cluster:
        cluster.scale(1)
        for bound, problem in (("classic", symmetric_case(2)), ("semidefinite", wide_case())):
            run = certified_run(tables_of(problem), scheduler=cluster.address, time_limit=600)
            tree = Tree(run, branching_named(bound, run.tables))
            prove(
                tree,
                lambda run=run: (
                    run.should_stop() or (run.nodes > 2 and run.tree.branching.slow_nodes)
                ),
                1,
            )
            assert run.nodes
            assert_verifies(run, tmp_path)
