"""No command loses work, replaces an input or ends in a traceback."""

import errno
import os
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import wflo as package
from tests.commands import EXACT, contents, small_case, start, strict_json, wflo
from wflo.models import kernel_cache
from wflo.solvers.runtime.checkpoint.format import read_state
from wflo.solvers.runtime.checkpoint.keeping import Keeper

SQUARE = {"x_m": [0, 800, 800, 0], "y_m": [0, 0, 600, 600]}
LAND = {"boundary": SQUARE, "grid": {"step_m": 200}}
QUICK = ("--method", "greedy", "--threads", 1)
STAGES = ("--way", "full-farm", "--method", "greedy", "--stages", 1)


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    for name in ("_write_map", "_write_page"):
        monkeypatch.setattr(f"wflo.report.folder.{name}", lambda *given: given[-1].touch())
    monkeypatch.setattr("wflo.report.plots.figure_bytes", lambda *_: b"")


@pytest.fixture
def case(tmp_path):
    return small_case(tmp_path, site=LAND)


@pytest.fixture
def run(case, tmp_path):
    assert wflo("solve", case, *QUICK, "--out", tmp_path / "run").exit_code == 0
    return tmp_path / "run"


def fill_the_disk(monkeypatch, after=0):
    room = iter(range(after))

    def fsync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize("overwrite", [(), ("--overwrite",)])
@pytest.mark.parametrize(
    "command",
    [
        "solve case.json --out .",
        "solve plain.json --warm-start layout.csv --out .",
        "stages plain.json --layout layout.csv --out .",
        "evaluate plain.json link.csv --write layout.csv",
    ],
)
def test_an_input_is_never_replaced(tmp_path, monkeypatch, command, overwrite):
    monkeypatch.chdir(tmp_path)
    Path("layout.csv").write_text("x_m,y_m\n100,100\n")
    Path("link.csv").symlink_to("layout.csv")
    small_case(tmp_path, site=LAND | {"built": {"file": "layout.csv"}})
    small_case(tmp_path, "plain.json", site=LAND)
    before, done = contents(tmp_path), wflo(*command.split(), *overwrite)
    assert (done.exit_code, contents(tmp_path)) == (2, before)
    assert "layout.csv: is an input" in done.stderr
    assert "--overwrite" not in done.stderr


@pytest.mark.parametrize("after", [0, 2])
@pytest.mark.parametrize("command", [("solve", *QUICK), ("stages", *STAGES)])
def test_earlier_output_stays_until_the_new_is_whole(case, tmp_path, monkeypatch, command, after):
    given = (command[0], case, *command[1:], "--out", tmp_path / "out", "--overwrite")
    assert wflo(*given).exit_code == 0
    before = files(tmp_path / "out")
    with monkeypatch.context() as patch:
        fill_the_disk(patch, after)
        done = wflo(*given, "--count", 3)
    assert (done.exit_code, files(tmp_path / "out")) == (2, before)
    assert ("earlier output is unchanged" in done.stderr) == bool(after)
    assert wflo(*given, "--count", 3).exit_code == 0
    assert contents(tmp_path / "out").keys() == before.keys()
    assert (tmp_path / "out" / "layout.csv").read_text().count("\n") == 4


@pytest.mark.skipif(sys.platform == "win32", reason="needs flock")
def test_the_lock_lasts_until_the_last_file(case, tmp_path, monkeypatch):
    given, seen = ("solve", case, *QUICK, "--out", tmp_path / "run", "--overwrite"), []

    def last_file(*arguments):
        seen.append(start(*given, "--count", 3).communicate()[1])
        arguments[-1].touch()

    monkeypatch.setattr("wflo.report.folder._write_page", last_file)
    assert wflo(*given).exit_code == 0
    assert "another run is still writing" in seen[0]


@pytest.mark.parametrize("keep", [(), ("--keep-positions",)])
def test_a_run_killed_in_its_warm_start_resumes(case, run, tmp_path, monkeypatch, keep):
    keepers, write = [], Keeper.write
    monkeypatch.setattr(Keeper, "write", lambda self: keepers.append(self) or write(self))

    def heuristic(inner):
        inner.offer_layout(package.Layout([10, 790, 10, 790], [10, 10, 590, 590]))
        write(keepers[0])
        shutil.copytree(run, tmp_path / "killed")

    monkeypatch.setattr("wflo.solvers.grid.ga.ga", heuristic)
    before = files(run)
    wflo("solve", case, *EXACT, "--warm-start", "ga", *keep, "--out", run, "--overwrite")
    assert files(tmp_path / "killed") == before
    done = wflo("resume", tmp_path / "killed", "--time-limit", 0, "--json")
    result = strict_json(done.stdout)
    assert (done.exit_code, result["method"]) == (0, "bnb-classic")
    assert {row["x_m"] for row in result["turbines"]} == ({10, 790} if keep else {0, 800})
    assert contents(tmp_path / "killed").keys() == before.keys()
    done = wflo("resume", tmp_path / "killed", "--time-limit", 600, "--json")
    assert strict_json(done.stdout)["status"] == "optimal"


def test_a_polished_layout_stands_until_it_is_beaten(tmp_path, monkeypatch):
    case, run = small_case(tmp_path, site=LAND, constraints={"count": 7}), tmp_path / "run"
    done = wflo("solve", case, *EXACT, "--polish", "--json", "--out", run, "--time-limit", 600)
    first = strict_json(done.stdout)
    assert first["polished"]["objective"] > first["objective"]
    monkeypatch.setattr("wflo.solvers.free.polish.polish", lambda run, _: run.stop("interrupted"))
    (run / "result.json").unlink()
    assert strict_json(wflo("resume", run, "--json").stdout)["polished"] == first["polished"]
    assert "polished" in read_state(run).kept
    assert (run / "polished.csv").exists()


def test_kernels_that_cannot_be_stored_get_a_note(case, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_unsaved", ["Read-only file system"])
    done = wflo("solve", case, *QUICK)
    assert done.exit_code == 0
    assert "NUMBA_CACHE_DIR" in done.stderr


def test_lack_of_memory_is_one_line_or_keeps_the_layout(case, monkeypatch):
    def fail(*_):
        raise MemoryError

    def fail_later(run):
        run.offer_layout(package.Layout([0, 800, 0, 800], [0, 0, 600, 600]))
        fail()

    monkeypatch.setattr("wflo.solvers.grid.greedy.greedy", fail)
    done = wflo("solve", case, *QUICK)
    assert done.exit_code == 2
    assert "need at least 0.3 GB; enlarge the grid step" in done.stderr.splitlines()[-1]
    monkeypatch.setattr("wflo.solvers.grid.greedy.greedy", fail_later)
    done = wflo("solve", case, *QUICK)
    assert done.exit_code == 0
    assert done.stderr.splitlines()[-1].startswith("Warning: the search ended early: out of memory")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("command", ["--version", "instances n80-11x11"])
def test_a_full_standard_output_is_one_line(command):
    with open("/dev/full", "w") as full:
        process = start(*command.split(), stdout=full)
    assert process.communicate()[1].startswith("Error: standard output cannot be written")
    assert process.returncode == 2


def test_a_carriage_return_stays_in_its_cell(tmp_path):
    points = {"x_m": [0, 400], "y_m": 0, "id": ["a\r=1+1", "b"]}
    case = small_case(tmp_path, site={"points": points}, constraints={"count": 2})
    assert wflo("solve", case, *QUICK, "--out", tmp_path / "run").exit_code == 0
    assert b'"a\r=1+1"' in (tmp_path / "run" / "layout.csv").read_bytes()
    assert wflo("evaluate", case, tmp_path / "run" / "layout.csv").exit_code == 0


def test_notes_fold_and_warnings_come_last(case, monkeypatch):

    problem = replace(package.load(case), notes=("one", "two", "three"), warnings=("beware",))
    monkeypatch.setattr("wflo.instances.loading.load", lambda *_: problem)
    lines = wflo("solve", case, *QUICK, "-q").output.splitlines()
    assert (lines[0], lines[-1]) == ("Notes: one | two | three", "Warning: beware")
    assert sum("beware" in line for line in lines) == 1
    assert wflo("solve", case, *QUICK, "--notes").stderr.startswith("Note: one\nNote: two\n")


@pytest.mark.parametrize(
    "call",
    [
        lambda problem: package.solve("n80-11x11"),
        lambda problem: package.solve(problem, ["auto"]),
        lambda problem: package.solve(problem, warm_start=[(0, 0)]),
        lambda problem: package.solve(problem, checkpoint=5),
        lambda problem: package.solve(problem, progress=True),
        lambda problem: package.resume(None),
        lambda problem: package.study_owners(None),
        lambda problem: package.pareto_front("case.yaml"),
        lambda problem: package.plan_stages(problem, layout=[(0, 0)]),
    ],
)
def test_an_argument_of_the_wrong_type_is_bad_input(case, call):
    with pytest.raises(package.InputError):
        call(package.load(case))
