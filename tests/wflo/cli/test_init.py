from pathlib import Path

import pytest
from click.testing import CliRunner

import wflo
import wflo.instances.builtin
from tests.files import EXAMPLE, PLANT, write
from wflo.cli import main
from wflo.models.serial import problem_hash


@pytest.fixture
def init(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *args: CliRunner().invoke(main, ["init", *map(str, args)])


def test_the_starter_loads_and_is_not_overwritten(init):
    assert "example values" in init().stderr
    assert wflo.load("case.yaml").constraints.count == 6
    again = init("--count", 3)
    assert (again.exit_code, wflo.load("case.yaml").constraints.count) == (2, 6)


def test_files_are_sorted_by_content_and_found_from_the_case(init, tmp_path):
    rose = write(tmp_path, "a, #1.csv", "wd,ws,f\n0,8,25\n90,8,25\n180,8,25\n270,8,25\n")
    run = init(EXAMPLE / "turbine.wtg", rose, EXAMPLE / "boundary.geojson", "--out", "in/b.yaml")
    assert (run.exit_code, "example values" in run.stderr) == (0, False)
    problem = wflo.load("in/b.yaml")
    assert (problem.turbines[0].name, problem.site.crs) == ("Example 3 MW", "EPSG:32632")
    assert len(problem.wind.speed_ms) == 360


def test_a_windio_plant_becomes_the_same_problem(init, tmp_path):
    assert init(write(tmp_path, "plant.yaml", PLANT)).exit_code == 0
    assert problem_hash(wflo.load("case.yaml")) == problem_hash(
        wflo.load("plant.yaml", anywhere=True)
    )


def test_a_map_and_receptors_make_a_case_with_noise(init, tmp_path):
    ridge = Path(wflo.instances.builtin.__file__).parent / "data" / "ridge.wrg"
    houses = write(tmp_path, "a.csv", "x,y,limit_db\n263330,6505520,43\n")
    assert "need its sound_power_db" in init(ridge, houses).stderr
    assert init(ridge, houses, "--sound-power", 105, "--overwrite").exit_code == 0
    problem = wflo.load("case.yaml")
    assert (problem.turbines[0].sound_power_db, problem.site.anywhere) == ((105,), True)
    assert (problem.land.geometry.area, problem.constraints.noise.limit_db[0]) == (1900**2, 43)


def test_the_commented_prices_load(init):
    init()
    text = Path("case.yaml").read_text()
    head, block = text.split("# economics:")
    head = head.replace(
        "# depth: {file: depth.tif}", "depth: [[0, 0, 20], [9e3, 0, 20], [0, 9e3, 30]]"
    )
    Path("case.yaml").write_text(
        head + "economics:" + block.replace("\n#   # ", "\n  ").replace("\n#   ", "\n  ")
    )
    prices = wflo.load("case.yaml").economics
    assert (prices.years, prices.foundation.cost[0], prices.cables.turbines) == (
        25,
        4.3e6,
        (3, 5, 7),
    )


def test_unclear_positions_need_a_flag(init, tmp_path):
    write(tmp_path, "a.csv", "x,y\n0,0\n900,0\n0,900\n")
    assert "--boundary or --points" in init("a.csv").stderr
    assert not (tmp_path / "case.yaml").exists()
    assert init("--points", "a.csv").exit_code == 0
    assert len(wflo.load("case.yaml").site.x_m) == 3


def test_a_case_that_needs_an_edit_says_which(init, tmp_path):
    run = init(write(tmp_path, "a.csv", "speed,power,ct\n3,0,0.8\n12,2000,0.5\n"))
    assert run.exit_code == 2
    assert "does not load yet" in run.stderr
    assert "diameter_m is missing" in run.stderr
