"""A real scheduler and real worker processes, all on loopback."""

import signal
import socket
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest

import wflo
from benchmarks.local_cluster import LocalCluster
from tests.cases import assert_proven, awkward_case, new_run
from wflo.solvers.exact.tree.branchings import branching_named
from wflo.solvers.exact.tree.driver import Tree
from wflo.solvers.exact.tree.pool import Pool
from wflo.solvers.runtime.cluster import connection, starts, worker
from wflo.solvers.runtime.cluster.connection import Cluster
from wflo.solvers.runtime.cluster.starts import improve_on_cluster
from wflo.solvers.runtime.cluster.tree import search_on_cluster
from wflo.solvers.runtime.cluster.use import check_scheduler, map_on_cluster
from wflo.solvers.runtime.options import Options
from wflo.studies.bench import runs as bench

pytestmark = pytest.mark.slow

pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    with LocalCluster(tmp_path_factory.mktemp("dask")) as cluster:
        yield cluster


@pytest.fixture
def cluster(started, monkeypatch):
    monkeypatch.setattr(connection, "TIMEOUT_S", 120.0)
    started.scale(max(len(started.workers), 1))
    return started


@pytest.fixture(scope="module")
def grid():
    """A proof of many loans, and its optimum on one machine."""
    base = wflo.load("n80-11x11").with_constraints(count=5)
    x, y = np.divmod(np.arange(49), 7)
    site = wflo.Site(65 * x, 65 * y)
    problem = wflo.Problem(base.turbines, base.wind, base.wake, site, base.constraints)
    return problem, wflo.solve(problem, "bnb-classic", threads=1, time_limit=600).objective


def tree_on(cluster, problem, rule="classic", planted=False):
    run = new_run(problem, planted, scheduler=cluster.address, time_limit=600)
    return Tree(run, branching_named(rule, run.tables))


def assert_optimal(tree, objective):
    state = tree.run.progress()
    assert state.objective == pytest.approx(objective, rel=1e-9)
    assert state.gap <= 1e-6


def once_under_way(tree, action):
    """A stop test that acts once, when results have come back and more loans are out."""
    pending = [action]

    def stop():
        if pending and tree.run.nodes > 50 and len(tree.pool.snapshot().bound) > tree.pool.waiting:
            pending.pop()()
        return tree.run.should_stop()

    return stop, pending


@pytest.mark.parametrize("seed", range(8))
def test_workers_agree_with_enumeration(cluster, seed, monkeypatch):
    monkeypatch.delattr(Tree, "search")
    tree = tree_on(cluster, awkward_case(seed), ["classic", "regions"][seed % 2], planted=True)
    search_on_cluster(tree, tree.run.should_stop)
    assert_proven(tree.run)


def test_solve_gives_the_optimum_of_one_machine(cluster, grid, monkeypatch):
    monkeypatch.delattr(Tree, "search")
    result = wflo.solve(grid[0], "bnb-classic", scheduler=cluster.address, time_limit=600)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(grid[1], rel=1e-9)


def test_a_full_pool_stops_growing(cluster, grid):
    tree = tree_on(cluster, grid[0])
    tree.pool = Pool(tree.run, tree.pool.snapshot(), cap_bytes=500)
    seen = []
    search_on_cluster(tree, lambda: seen.append(tree.pool.waiting) or tree.run.should_stop())
    assert_optimal(tree, grid[1])
    assert max(seen) <= 2 + 2 * 7


def test_a_stopped_search_takes_its_loans_back(cluster, grid):
    tree = tree_on(cluster, grid[0])
    stop, _ = once_under_way(tree, lambda: tree.run.stop("interrupted"))
    search_on_cluster(tree, stop)
    assert len(tree.pool.snapshot().bound) == tree.pool.waiting > 0
    assert tree.run.progress().bound >= grid[1]
    tree.search(lambda: False, 1)
    assert_optimal(tree, grid[1])


def test_a_pause_waits_for_the_loans_that_are_out(cluster, grid, monkeypatch):
    monkeypatch.setattr("wflo.solvers.runtime.cluster.tree._PATIENCE_S", 600)
    tree, answers = tree_on(cluster, grid[0]), iter([False, False])
    search_on_cluster(tree, lambda: next(answers, True))
    assert tree.run.nodes > 0
    assert len(tree.pool.snapshot().bound) == tree.pool.waiting


def test_a_loan_that_dask_gives_up_on_is_searched_again(cluster, grid, monkeypatch):
    outcome, rng = Cluster.outcome, np.random.default_rng(0)
    monkeypatch.setattr(Cluster, "outcome", lambda *a: outcome(*a) if rng.random() < 0.7 else None)
    tree = tree_on(cluster, grid[0])
    search_on_cluster(tree, tree.run.should_stop)
    assert_optimal(tree, grid[1])


def test_starts_on_workers_reach_the_run(cluster, grid, monkeypatch):
    monkeypatch.setattr(starts, "_ROUND_S", 0.3)
    run = new_run(grid[0], scheduler=cluster.address, time_limit=600)
    monkeypatch.setattr(starts, "improve", lambda *_: run.evaluations or time.sleep(0.3))
    improve_on_cluster(run, 600)
    assert run.best.feasible
    assert run.evaluations > 0


def test_a_sweep_runs_on_the_workers(cluster):
    jobs = bench.plan(["mosetti-a:energy:2", "n80-11x11:2"], ["bnb-classic"], [0])
    rows = sorted(bench.sweep(jobs, bench.Terms(Options(600, threads=1)), cluster.address))
    assert [(row.instance, row.status) for row in rows] == [(j.instance, "optimal") for j in jobs]


def test_workers_of_another_release_are_refused(cluster, monkeypatch):
    monkeypatch.setattr(wflo, "__version__", "0.0.0")
    with pytest.raises(wflo.InputError, match=r"worker .* needs 0\.0\.0"):
        check_scheduler(new_run(awkward_case(1), scheduler=cluster.address))


def test_a_worker_killed_in_mid_proof_changes_nothing(cluster, grid, monkeypatch):
    monkeypatch.delattr(Tree, "search")
    cluster.scale(2)
    tree = tree_on(cluster, grid[0])
    stop, pending = once_under_way(tree, cluster.workers[0].kill)
    search_on_cluster(tree, stop)
    assert not pending
    assert_optimal(tree, grid[1])


def test_the_run_goes_on_alone_when_the_last_worker_dies(cluster, grid):
    cluster.scale(1)
    tree = tree_on(cluster, grid[0])
    stop, _ = once_under_way(tree, lambda: cluster.scale(0))
    search_on_cluster(tree, stop)
    assert_optimal(tree, grid[1])
    assert "no workers" in tree.run.notes[0]


@contextmanager
def thawing(process):
    try:
        yield lambda: process.send_signal(signal.SIGSTOP)
    finally:
        process.send_signal(signal.SIGCONT)


def test_a_worker_that_is_frozen_at_the_start_is_named(cluster, monkeypatch):
    monkeypatch.setattr(connection, "TIMEOUT_S", 2.0)
    with thawing(cluster.workers[0]) as freeze:
        freeze()
        with pytest.raises(wflo.InputError, match=r"worker tcp://127\S+ does not answer"):
            wflo.solve(awkward_case(1), "bnb", scheduler=cluster.address)


def test_the_loans_of_a_worker_that_freezes_are_searched_elsewhere(cluster, grid, monkeypatch):
    monkeypatch.setattr(connection, "PATIENCE_S", 3.0)
    cluster.scale(1)
    tree = tree_on(cluster, grid[0])
    with thawing(cluster.workers[0]) as freeze:
        stop, pending = once_under_way(tree, freeze)
        search_on_cluster(tree, stop)
    assert not pending
    assert_optimal(tree, grid[1])
    assert "stopped answering" in tree.run.notes[0]


def test_a_sweep_ends_when_its_worker_freezes(cluster, monkeypatch):
    monkeypatch.setattr(connection, "PATIENCE_S", 3.0)
    cluster.scale(1)
    with thawing(cluster.workers[0]) as freeze:
        monkeypatch.setattr(connection, "TIMEOUT_S", 3.0)
        monkeypatch.setattr(Cluster, "check_workers", lambda _: freeze())
        with pytest.raises(wflo.InputError, match=r"worker \S+ stopped answering"):
            list(map_on_cluster(cluster.address, abs, [1]))


def test_the_run_goes_on_alone_when_the_scheduler_freezes(cluster, grid, monkeypatch):
    monkeypatch.setattr(connection, "PATIENCE_S", 2.0)
    tree = tree_on(cluster, grid[0])
    with thawing(cluster.scheduler) as freeze:
        search_on_cluster(tree, once_under_way(tree, freeze)[0])
    assert_optimal(tree, grid[1])
    assert ["without the cluster" in note for note in tree.run.notes] == [True]


def test_the_semidefinite_tree_goes_on_from_its_multipliers_on_a_worker(cluster, monkeypatch):
    monkeypatch.delattr(Tree, "search")
    problem = wflo.load("mosetti-b").with_objective("energy").with_constraints(count=39)
    tree, sent, submit = tree_on(cluster, problem, "semidefinite"), [], Cluster.submit
    monkeypatch.setattr(Cluster, "submit", lambda *a: sent.append(a[-1]) or submit(*a))
    before = tree.run.progress().bound
    search_on_cluster(tree, lambda: len(sent) > 2 and tree.run.progress().bound < 0.95 * before)
    assert not sent[0].warm and all(loan.warm for loan in sent[1:])
    assert tree.run.progress().bound > 17581


def test_lost_loans_never_yield_a_proof(cluster, grid, monkeypatch):
    lost = []
    monkeypatch.setattr(Cluster, "outcome", lambda _, future: lost.append(future.key))
    tree = tree_on(cluster, grid[0], "semidefinite")
    before = tree.run.ceiling.copy()
    search_on_cluster(tree, lambda: len(lost) > 1)
    assert np.array_equal(tree.run.ceiling, before) and tree.pool.waiting == 1


def test_the_run_goes_on_alone_when_the_scheduler_dies(grid, tmp_path, monkeypatch, capfd):
    with LocalCluster(tmp_path) as cluster:
        tree = tree_on(cluster, grid[0])

        def slots(_):
            """Have loans sent that no worker will ever take."""
            monkeypatch.undo()
            cluster.scheduler.kill()
            return 1

        monkeypatch.setattr(connection, "TIMEOUT_S", 120.0)
        monkeypatch.setattr(Cluster, "slots", slots)
        search_on_cluster(tree, tree.run.should_stop)
    assert_optimal(tree, grid[1])
    assert ["without the cluster" in note for note in tree.run.notes] == [True]
    assert not capfd.readouterr().err


@pytest.mark.parametrize("other", [{"digest": "0"}, {"sums": (1.0,) * 5}])
def test_a_worker_refuses_tables_that_are_not_its_own(other):
    tree = Tree(run := new_run(awkward_case(1)), branching_named("classic", run.tables))
    packed = worker.pack(run.tables)._replace(**other)
    with pytest.raises(wflo.InputError, match=r"other (candidates|scores)"):
        worker.expand(packed, worker.Loan("classic", tree.pool.snapshot(), run.cutoff, 1.0, {}))


def test_an_unreachable_scheduler_is_bad_input(monkeypatch):
    monkeypatch.setattr(connection, "TIMEOUT_S", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(wflo.InputError, match=f"{address} cannot be reached"):
            wflo.solve(awkward_case(1), scheduler=address)


def test_missing_dask_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(wflo.InputError, match=r"wflo\[dask\]"):
        Cluster("unused")
