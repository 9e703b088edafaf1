"""What release 0.1.0 stored, and a program written against it. Neither is ever edited."""

import json
import runpy
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import wflo
from wflo.report.stored import read_result

DATA = Path(__file__).parent / "data"


def stored(path):
    return json.loads((DATA / path).read_text())


@pytest.mark.parametrize(
    ("case", "result"),
    [("case.yaml", "finished/result.json"), ("points.yaml", "points-result.json")],
)
def test_a_case_keeps_its_hash_and_its_optimum(case, result):
    problem, then = wflo.load(DATA / case), stored(result)
    if case == "case.yaml":  # Processors differ in the last digits of a Weibull distribution.
        shares = stored("finished/problem.json")["problem"]["wind"]["probability"]
        assert problem.wind.probability == pytest.approx(shares, rel=1e-12)
        problem = replace(problem, wind=replace(problem.wind, probability=shares))
    found = wflo.solve(problem)
    assert found.problem_hash == then["problem_hash"]
    assert found.status == "optimal"
    assert found.objective == pytest.approx(then["objective"], rel=1e-9)


@pytest.mark.parametrize("path", sorted(DATA.rglob("*result.json")), ids=lambda p: p.parent.name)
def test_a_result_opens_whole(path):
    assert json.loads(path.read_text()).items() <= read_result(path).to_dict().items()


@pytest.mark.parametrize("folder", ["finished", "stopped", "stopped-farm"])
def test_a_checkpoint_goes_on_and_loses_nothing(folder, tmp_path):
    then = stored(f"{folder}/result.json")
    now = wflo.resume(shutil.copytree(DATA / folder, tmp_path / "run"), time_limit=1.5)
    assert now.problem_hash == then["problem_hash"]
    assert then["objective"] * (1 - 1e-12) <= now.objective <= now.bound
    assert now.bound <= then["bound"] * (1 + 1e-9)
    assert now.nodes >= then["nodes"]


def test_a_program_keeps_working(tmp_path):
    program = runpy.run_path(str(DATA.parent / "program.py"))
    assert program["main"](tmp_path) == pytest.approx(2710.4319332951454, rel=1e-9)
