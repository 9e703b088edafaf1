import csv
import json
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from wflo.cli import main
from wflo.studies.bench import runs as bench
from wflo.studies.bench.known import KNOWN, Key, Known

pytestmark = pytest.mark.slow

STORED = Path(__file__).parents[2] / "data" / "checkpoint-1"
PAIR = ("bench", "mosetti-a:energy:2", "--method", "bnb-classic", "--threads", "1")


def wflo(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def rows_in(folder):
    return list(csv.DictReader((folder / "bench.csv").read_text().splitlines()))


def test_bench_prints_a_table_and_writes_a_csv(tmp_path):
    done = wflo(*PAIR, "--seed", 3, "--seeds", 2, "--out", tmp_path)
    assert done.exit_code == 0
    assert done.stdout.count("1036.8") == 4
    assert [(row["seed"], row["status"]) for row in rows_in(tmp_path)] == [
        ("3", "optimal"),
        ("4", "optimal"),
    ]
    again = wflo(*PAIR, "--out", tmp_path)
    assert again.exit_code == 2
    assert "--overwrite" in again.stderr
    assert len(rows_in(tmp_path)) == 2


def test_bench_fails_on_a_contradiction(monkeypatch):
    monkeypatch.setitem(KNOWN, Key("mosetti-a", "energy", 2), Known(1037.5, 1))
    done = wflo(*PAIR, "--json")
    assert done.exit_code == 1
    assert "Contradiction" in done.stderr
    assert "excludes" in json.loads(done.stdout)["runs"][0]["contradiction"]


def test_flags_change_the_instance_and_void_its_known_value(monkeypatch):
    monkeypatch.setitem(KNOWN, Key("mosetti-a", "energy", 2), Known(1037.5, 1))
    done = wflo(*PAIR, "--json", "--superposition", "linear", "--thrust", "local")
    row = json.loads(done.stdout)["runs"][0]
    assert (done.exit_code, row["known"], row["status"]) == (0, None, "optimal")
    assert "superposition linear" in row["changes"]


def test_bench_checks_a_certificate():
    done = wflo("bench", "chen-uni-4", "--certificate", "--json", "--time-limit", 600)
    assert (done.exit_code, json.loads(done.stdout)["runs"][0]["verified"]) == (0, True)


def test_an_interrupted_bench_keeps_its_finished_runs(tmp_path, monkeypatch):
    def run_job(job, *_):
        return bench.Row(*job, "energy", "feasible", "interrupted" if job.seed else "time_limit")

    monkeypatch.setattr(bench, "run_job", run_job)
    assert wflo(*PAIR, "--seeds", 3, "--out", tmp_path).exit_code == 130
    assert len(rows_in(tmp_path)) == 1


@pytest.mark.parametrize("bad", [("--time-limit", -1), ("--seed", -1), ("nowhere",)])
def test_bench_refuses_bad_input(bad):
    assert wflo(*PAIR, *bad).exit_code == 2


def test_resume_finishes_a_run_and_writes_its_result(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "run")
    done = wflo("resume", folder, "--time-limit", 600, "--json")
    assert done.exit_code == 0
    assert json.loads(done.stdout)["status"] == "optimal"
    assert json.loads((folder / "result.json").read_text()) == json.loads(done.stdout)


def test_resume_names_what_is_missing(tmp_path):
    done = wflo("resume", tmp_path / "nothing")
    assert done.exit_code == 2
    assert "problem.json: cannot be read" in done.stderr
    assert not (tmp_path / "nothing").exists()
