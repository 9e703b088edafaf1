import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import wflo
from tests.cases import (
    assert_ceilings_hold,
    assert_proven,
    awkward_case,
    best_scores,
    enumerated,
    new_run,
    optimum,
)
from wflo.solvers.exact.tree.branchings import branching_named
from wflo.solvers.exact.tree.driver import Tree
from wflo.solvers.exact.tree.nodes import holds
from wflo.solvers.runtime.checkpoint import keeping as checkpoint
from wflo.solvers.runtime.checkpoint import resume as resuming
from wflo.solvers.runtime.checkpoint.format import read_state
from wflo.solvers.runtime.checkpoint.keeping import PROBLEM_FILE, STATE_FILE, Keeper, keeping
from wflo.solvers.runtime.checkpoint.resume import resume
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.run import Run

ROOT = Path(__file__).parents[3]
STORED = ROOT / "tests" / "data" / "checkpoint-1"


def restore(run, folder):
    resuming.restore(run, folder, read_state(folder))


def step(run, steps, rule="classic"):
    """Visit so many nodes, one at a time, whatever the machine's speed."""
    tree = run.tree or Tree(run, branching_named(rule, run.tables))
    for _ in range(steps):
        if loan := tree.pool.lend():
            expansion = tree.branching.expand(loan[1], run.cutoff, 1)
            tree.absorb(expansion)
            tree.pool.settle(loan[0], expansion.open)


def finish(run):
    step(run, 0)
    run.tree.search(run.should_stop, 1)


def small_grid():
    problem = wflo.load("n80-11x11").with_constraints(count=4)
    x, y = np.divmod(np.arange(25), 5)
    return wflo.Problem(
        problem.turbines, problem.wind, problem.wake, wflo.Site(90 * x, 90 * y), problem.constraints
    )


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(STORED, tmp_path / "run"))


@pytest.mark.parametrize("rule", ["classic", "regions"])
@pytest.mark.parametrize("seed", range(30))
def test_a_search_cut_anywhere_ends_at_the_enumerated_optimum(seed, rule, tmp_path):
    run = new_run(awkward_case(seed))
    with keeping(run, tmp_path, "bnb"):
        step(run, seed, rule)
    again = new_run(awkward_case(seed), planted=True)
    restore(again, tmp_path)
    assert again.nodes == run.nodes
    assert not again.open_counts() or again.tree.branching.name == rule
    finish(again)
    assert_proven(again)


@pytest.mark.parametrize("seed", range(30))
def test_a_wide_gap_never_becomes_a_false_proof(seed, tmp_path):
    problem = awkward_case(seed)
    run = new_run(problem, gap=0.3)
    ranked = sorted(enumerated(problem).items(), key=lambda item: item[1].objective)
    with keeping(run, tmp_path, "bnb"):
        if ranked:
            run.offer(np.array(ranked[len(ranked) // 2][0]))
        step(run, 40)
    again = new_run(problem, planted=True)
    restore(again, tmp_path)
    finish(again)
    assert_proven(again)


def test_only_a_smaller_gap_starts_the_tree_again(tmp_path):
    problem = small_grid()
    run = new_run(problem, gap=0.001)
    with keeping(run, tmp_path, "bnb-classic"):
        run.offer(np.array([0, 4, 20, 24]))
        step(run, 20)
    for gap, kept in ((0.002, True), (0.001, True), (0.0005, False)):
        again = new_run(problem, gap=gap)
        restore(again, tmp_path)
        assert (again.tree is not None) == kept
        assert bool(again.notes) != kept
        assert again.progress().bound == run.progress().bound


@pytest.mark.parametrize("seed", range(30))
def test_a_snapshot_covers_what_is_pruned_while_it_is_taken(seed, tmp_path):
    """The search goes on before and after each of the snapshot's reads of the pool."""
    problem = awkward_case(seed)
    run = new_run(problem)
    step(run, 3)

    def overtaken(read):
        def wrapped():
            step(run, seed % 7)
            found = read()
            step(run, 30)
            return found

        return wrapped

    pool = run.tree.pool
    pool.snapshot, pool.publish = overtaken(pool.snapshot), overtaken(pool.publish)
    saved = Keeper(run, tmp_path, "bnb", False).snapshot()
    assert all(saved.grid.ceiling[n] >= score - 1e-6 for n, score in best_scores(problem).items())
    chosen, best = optimum(problem)
    if best and not holds(saved.grid.nodes, chosen).any():
        stored = enumerated(problem)[tuple(saved.chosen.tolist())]
        assert stored.objective == pytest.approx(best.objective, rel=1e-8)


def test_lent_nodes_are_stored(tmp_path):
    run = new_run(small_grid())
    with keeping(run, tmp_path, "bnb-classic"):
        step(run, 0)
        run.tree.pool.lend()
    assert len(read_state(tmp_path).grid.nodes.bound) == 1


def test_a_layout_off_the_grid_comes_back_without_tables_or_bound(tmp_path):
    problem = wflo.load("iea37-16").with_constraints(count=2)
    run, again = Run(problem, Options()), Run(problem, Options())
    with keeping(run, tmp_path, "continuous"):
        assert run.offer_layout(wflo.Layout([0.1, 700 / 3], [-500, 1e3]))
    restore(again, tmp_path)
    assert again.best.objective == run.best.objective
    assert again.chosen is None
    assert again.progress().bound is None
    assert not len(again.ceiling)


def test_the_stored_format_1_opens_and_is_finished(folder):
    before = read_state(folder)
    assert len(before.grid.nodes.bound) > 1
    result = resume(folder, time_limit=600)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(wflo.solve(small_grid(), "bnb-classic").objective)
    assert result.nodes > before.nodes
    assert result.seed == before.options.seed
    seconds = [row[0] for row in result.history]
    assert seconds == sorted(seconds)
    assert len(seconds) > len(before.history)
    once_more = resume(folder)
    assert (once_more.status, once_more.nodes) == ("optimal", result.nodes)
    assert once_more.seed == result.seed


def test_resuming_without_time_loses_nothing(folder):
    before = read_state(folder)
    result, after = resume(folder, time_limit=0), read_state(folder)
    assert [result.objective, result.bound] == pytest.approx(before.history[-1, 1:].tolist())
    assert np.array_equal(after.chosen, before.chosen)
    assert sorted(after.grid.nodes.bound) == sorted(before.grid.nodes.bound)


def test_a_gap_that_is_met_already_leaves_the_checkpoint_alone(folder):
    before = (folder / STATE_FILE).read_bytes()
    assert resume(folder, gap=0.5).stop_reason == "gap"
    assert (folder / STATE_FILE).read_bytes() == before


def test_any_damaged_byte_is_refused_or_harmless(folder):
    path, rng = folder / STATE_FILE, np.random.default_rng(0)
    good, expected, refused = path.read_bytes(), read_state(folder), 0
    for place in rng.integers(len(good), size=150):
        flipped = good[:place] + bytes([good[place] ^ 1 << rng.integers(8)]) + good[place + 1 :]
        for content in (flipped, good[:place]):
            path.write_bytes(content)
            try:
                found = read_state(folder)
            except wflo.InputError as error:
                assert f"{STATE_FILE}: is damaged" in str(error)
                refused += 1
            else:
                np.testing.assert_equal(found, expected)
    assert refused > 200


def rewrite(folder, header=(), **arrays):
    stored = dict(np.load(folder / STATE_FILE))
    stored["header"] = json.dumps(json.loads(stored["header"].item()) | dict(header))
    np.savez(folder / STATE_FILE, **(stored | {k: f(stored[k]) for k, f in arrays.items()}))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"header": {"format": 99}}, "has format 99"),
        ({"header": {"problem_hash": "0"}}, "belongs to another problem"),
        ({"header": {"candidates": "0"}}, "other candidates"),
        ({"header": {"method": "magic"}}, "unknown method"),
        ({"header": {"branching": "magic"}}, "unknown branching"),
        ({"header": {"options": {}}}, "is missing"),
        ({"chosen": lambda chosen: chosen + 1000}, "breaks the problem's rules"),
        ({"chosen": lambda chosen: np.arange(4)}, "breaks the problem's rules"),
        ({"chosen": lambda chosen: chosen.astype(object)}, "is damaged"),
        ({"node_group": lambda group: group + 5}, "out of range"),
        ({"node_group": lambda group: group[:, 1:]}, "other candidates"),
        ({"node_size": lambda size: size + 5}, "out of range"),
        ({"ceiling": lambda ceiling: ceiling * np.nan}, "is damaged"),
    ],
)
def test_a_foreign_checkpoint_is_refused_by_name_and_left_alone(folder, change, message):
    rewrite(folder, **change)
    before = (folder / STATE_FILE).read_bytes()
    with pytest.raises(wflo.InputError, match=f"{STATE_FILE}: .*{message}"):
        resume(folder)
    assert (folder / STATE_FILE).read_bytes() == before


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("{", "is damaged"),
        ("[]", "no format"),
        ('{"format": 9}', "9"),
        ('{"format": 1}', "damaged"),
    ],
)
def test_a_damaged_problem_is_refused_by_name(folder, content, message):
    (folder / PROBLEM_FILE).write_text(content)
    with pytest.raises(wflo.InputError, match=f"{PROBLEM_FILE}: .*{message}"):
        resume(folder)


def test_a_full_disk_keeps_the_last_good_checkpoint_and_the_run(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    run = new_run(awkward_case(1))
    with keeping(run, tmp_path, "bnb"):
        good = (tmp_path / STATE_FILE).read_bytes()
        monkeypatch.setattr(os, "fsync", full)
        finish(run)
    assert_proven(run)
    assert (tmp_path / STATE_FILE).read_bytes() == good
    assert sorted(path.name for path in tmp_path.iterdir()) == [STATE_FILE, PROBLEM_FILE]
    assert len(run.notes) == 1
    assert "No space left" in run.notes[0]


def test_another_run_is_never_written_over(folder):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(wflo.InputError, match=f"{STATE_FILE} exists already"):
        wflo.solve(awkward_case(1), checkpoint=folder)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
    (folder / STATE_FILE).unlink()
    with pytest.raises(wflo.InputError, match=f"{PROBLEM_FILE} exists already"):
        wflo.solve(awkward_case(1), checkpoint=folder)


@pytest.mark.skipif(sys.platform == "win32", reason="needs flock")
def test_a_live_run_keeps_others_out(tmp_path):
    run = new_run(awkward_case(1))
    with keeping(run, tmp_path, "bnb"), pytest.raises(wflo.InputError, match="another run"):
        resume(tmp_path)
    restore(run, tmp_path)
    assert_ceilings_hold(run)


def test_a_refused_run_leaves_no_checkpoint(tmp_path):
    with pytest.raises(wflo.InputError), keeping(new_run(awkward_case(1)), tmp_path, "bnb"):
        raise wflo.InputError("refused")
    assert not list(tmp_path.iterdir())


def test_checkpoints_come_while_the_run_works(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "FIRST_INTERVAL_S", 0.01)
    run = new_run(small_grid())
    with keeping(run, tmp_path, "bnb"):
        step(run, 10)
        wait_for(lambda: read_state(tmp_path).nodes)
    assert read_state(tmp_path).nodes == run.nodes


def wait_for(condition):
    end = time.monotonic() + 600
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.01)


# The search crawls and checkpoints are written without pause, so that kills land inside both.
SLOW_RESUME = """
import sys, time
from wflo.solvers.runtime.checkpoint import keeping as checkpoint
from wflo.solvers.runtime.checkpoint.resume import resume
from wflo.solvers.exact.tree.classic import Classic

expand, write = Classic.expand, checkpoint.Keeper.write
Classic.expand = lambda *given: time.sleep(0.01) or expand(*given[:3], 1)
checkpoint.Keeper._write_until = lambda self, done: [write(self) for _ in iter(done.is_set, True)]
resume(sys.argv[1], time_limit=600, threads=2)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_run_killed_at_random_moments_resumes_without_repeating_itself(folder):
    whole = wflo.solve(small_grid(), "bnb-classic", threads=1)
    rng, nodes = np.random.default_rng(0), read_state(folder).nodes
    for _ in range(3):
        process = subprocess.Popen([sys.executable, "-c", SLOW_RESUME, folder], cwd=ROOT)
        try:
            wait_for(lambda p=process, n=nodes: p.poll() or read_state(folder).nodes > n + 20)
            time.sleep(rng.uniform(0, 0.2))
        finally:
            process.kill()
        assert process.wait() == -signal.SIGKILL
        nodes = read_state(folder).nodes
    result = resume(folder, threads=1)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(whole.objective, rel=1e-9)
    assert result.nodes - nodes < whole.nodes - nodes / 2
    assert sorted(path.name for path in folder.iterdir()) == [STATE_FILE, PROBLEM_FILE]
