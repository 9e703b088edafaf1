import csv

import pytest

from tests.commands import contents, small_case, strict_json, wflo

SITE = {"boundary": {"x_m": [0, 900, 900, 0], "y_m": [0, 0, 400, 400]}, "grid": {"step_m": 200}}


@pytest.fixture
def given(tmp_path):
    """The arguments for a case and its full farm."""
    (tmp_path / "farm.csv").write_text("id,x_m,y_m\na,0,0\nb,260,0\nc,520,0\nd,780,90\n")
    return "stages", small_case(tmp_path), "--layout", tmp_path / "farm.csv", "--threads", 1


def test_the_table_has_a_row_for_each_stage(given):
    done = wflo(*given, "--sizes", "1,2,1", "--time-limit", 600)
    header, _, *rows = done.stdout.splitlines()[:5]
    assert done.exit_code == 0
    assert all(name in header for name in ("Objective", "Power", "hub", "radius", "Bound", "Gap"))
    assert [row.split()[:2] for row in rows] == [["1", "1"], ["2", "3"], ["3", "4"]]
    assert rows[1].endswith("0 %")


def test_the_files_agree_and_are_not_overwritten(given, tmp_path):
    arguments = (*given, "--way", "full-farm", "--stages", 2, "--out", tmp_path / "out", "--json")
    printed = strict_json(wflo(*arguments).stdout)
    files = contents(tmp_path / "out")
    assert printed["format"] == 1
    assert strict_json(files["stages.json"]) == printed
    assert files["stages.png"].startswith(b"\x89PNG")
    table, layout = (
        list(csv.DictReader(files[name].decode().splitlines()))
        for name in ("stages.csv", "layout.csv")
    )
    assert [row["count"] for row in table] == ["2", "4"]
    assert {row["id"]: int(row["stage"]) for row in layout} == {
        row["id"]: row["stage"] for row in printed["turbines"]
    }
    for name in ("layout.csv", "stages.json"):
        scored = strict_json(wflo("evaluate", given[1], tmp_path / "out" / name, "--json").stdout)
        assert scored["power_kw"] == pytest.approx(printed["stages"][-1]["power_kw"])
    assert wflo(*arguments).exit_code == 2
    assert contents(tmp_path / "out") == files


def test_weighted_stages_on_a_users_boundary(tmp_path):
    options = ("--way", "weighted", "--weights", "3,1", "--max-evaluations", 200)
    done = wflo("stages", small_case(tmp_path, site=SITE), *options, "--out", tmp_path / "out")
    stages = strict_json((tmp_path / "out" / "stages.json").read_text())["stages"]
    assert "Weighted objective" in done.stdout
    assert [stage["weight"] for stage in stages] == [0.75, 0.25]
    assert max(x for x, _ in stages[0]["plot"]) == 450


def test_without_a_layout_the_status_is_1(tmp_path):
    done = wflo("stages", small_case(tmp_path), "--count", 12, "--json")
    assert (done.exit_code, strict_json(done.stdout)["stages"]) == (1, [])


@pytest.mark.parametrize(
    ("options", "message"),
    [(("--sizes", "2;2"), "whole numbers"), (("--way", "weighted"), "boundary or parcels")],
)
def test_bad_input_has_status_2(options, message, tmp_path):
    done = wflo("stages", small_case(tmp_path), *options)
    assert done.exit_code == 2
    assert message in done.stderr
