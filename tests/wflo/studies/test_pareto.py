import csv

import numpy as np
import pytest

import wflo
from tests.commands import small_case, strict_json
from tests.commands import wflo as run
from wflo.studies.pareto.study import pareto_front

SHORT = {"particles": 6, "iterations": 5}


def small():
    return wflo.load("kusiak-2").with_constraints(count=(1, 12))


def pairs(front):
    return [(point.cost, point.power_kw) for point in front.points]


def test_the_front_rises_and_holds_the_plain_figures():
    front = pareto_front(small(), runs=2, **SHORT)
    assert len(front.points) > 1
    assert (np.diff(pairs(front), axis=0) > 0).all()
    assert (front.evaluations, front.stop_reason) == (2 * 6 * 6, "finished")
    for point in front.points:
        assert wflo.evaluate(small(), point.layout).power_kw == point.power_kw
        assert point.cost == point.area_km2 + len(point.layout)


def test_more_runs_never_lose_ground():
    one, three = (pairs(pareto_front(small(), runs=runs, **SHORT)) for runs in (1, 3))
    assert one != three
    assert all(any(c <= cost and p >= power for c, p in three) for cost, power in one)


def test_threads_do_not_change_the_front():
    first, second = (
        pareto_front(small(), threads=threads, max_evaluations=100, **SHORT) for threads in (1, 2)
    )
    assert pairs(first) == pairs(second)
    assert first.evaluations == second.evaluations == 100


def test_the_command_writes_each_point_and_clears_older_ones(tmp_path):
    (tmp_path / "point-999.csv").write_text("x_m,y_m\n0,0\n")
    command = ["pareto", "kusiak-1", "--count", 8, "--particles", 6, "--iterations", 3]
    command += ["--runs", 1, "--out", tmp_path]
    assert run(*command).exit_code == 2
    done = run(*command, "--overwrite", "--json")
    data = strict_json(done.stdout)
    assert (done.exit_code, data["format"]) == (0, 1)
    rows = list(csv.DictReader((tmp_path / "pareto.csv").read_text().splitlines()))
    assert {path.name for path in tmp_path.glob("point-*")} == {row["layout"] for row in rows}
    scored = run("evaluate", "kusiak-1", tmp_path / rows[-1]["layout"], "--json")
    assert strict_json(scored.stdout)["power_kw"] == pytest.approx(float(rows[-1]["power_kw"]))
    assert (tmp_path / "pareto.png").read_bytes().startswith(b"\x89PNG")


def test_no_time_gives_no_front():
    done = run("pareto", "kusiak-1", "--time-limit", 0)
    assert done.exit_code == 1
    assert "--time-limit cut" in done.stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--repair", "worst"], "worst-first"),
        (["--runs", 0], "runs must be at least 1"),
        (["--particles", 0], "particles must be at least 1"),
        ([], "boundary"),
    ],
)
def test_bad_input_is_named(tmp_path, flags, message):
    done = run("pareto", small_case(tmp_path), *flags)
    assert done.exit_code == 2
    assert message in done.stderr
