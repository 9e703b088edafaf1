import json

import numpy as np
import openpyxl
import pytest
import yaml

import wflo
from tests.files import EVERY_KEY, feature, load_with, square, write
from wflo.instances.loading import load_layout
from wflo.instances.writers.layout import write_cables, write_layout

SUFFIXES = [".csv", ".xlsx", ".geojson", ".yaml"]
IDS = ('=1+1, "b"', "1e6", "Sø")


@pytest.fixture
def problem(tmp_path):
    return wflo.load(write(tmp_path, "case.yaml", EVERY_KEY))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_layout_comes_back_the_same(suffix, problem, tmp_path):
    layout = wflo.Layout([0, 1.234, 80], [0.1, 50, -3], ("007", "no", "007"), IDS)
    write_layout(tmp_path / f"a{suffix}", problem, layout, {"power_kw": np.array([1, np.nan, 3])})
    back = load_layout(tmp_path / f"a{suffix}", problem)
    assert (back.x_m.tolist(), back.y_m.tolist()) == ([0, 1.234, 80], [0.1, 50, -3])
    assert (back.type, back.id) == (layout.type, IDS)


def test_names_stay_text_in_spreadsheets(problem, tmp_path):
    layout = wflo.Layout([0], [0], ("no",), ("=1+1",))
    for suffix in (".csv", ".xlsx"):
        write_layout(tmp_path / f"a{suffix}", problem, layout)
    assert (tmp_path / "a.csv").read_text().splitlines()[1].startswith("'=1+1,")
    cell = openpyxl.load_workbook(tmp_path / "a.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_users_coordinate_system_is_kept(suffix, tmp_path):
    write(tmp_path, "edge.geojson", feature("Polygon", [square(-70.01, -33, 0.01)]))
    problem = load_with(tmp_path, site={"boundary": "edge.geojson"})
    layout = load_layout(write(tmp_path, "in.csv", "lat,lon\n-32.995,-70.005\n"), problem)
    assert problem.site.area.contains(layout.x_m, layout.y_m).all()
    path = tmp_path / f"a{suffix}"
    write_layout(path, problem, layout)
    assert load_layout(path, problem).distances_m(layout.x_m, layout.y_m).max() < 1e-6
    if suffix == ".geojson":
        point = json.loads(path.read_text())["features"][0]["geometry"]["coordinates"]
        assert point == pytest.approx([-70.005, -32.995], abs=1e-9)


def test_windio_keeps_the_curves(problem, tmp_path):
    write_layout(tmp_path / "a.yaml", problem, wflo.Layout([0, 900], [0, 0], ("007", "old")))
    speed = np.linspace(0, 30, 97)
    for back in load_with(tmp_path, turbines={"file": "a.yaml"}).turbines:
        curve = next(turbine.curve for turbine in problem.types if turbine.name == back.name)
        assert back.curve.power_kw(speed) == pytest.approx(curve.power_kw(speed), abs=0.1)


def test_windio_passes_its_own_validator(problem, tmp_path):
    windio = pytest.importorskip("windIO")
    write_layout(tmp_path / "a.yaml", problem, wflo.Layout([0, 9, 99], [0, 0, 0], ["no"] * 3, IDS))
    windio.validate(tmp_path / "a.yaml", "plant/wind_farm")
    farm = windio.load_yaml(tmp_path / "a.yaml")
    assert tuple(farm["layouts"][0]["turbine_identifiers"]) == IDS


def test_a_result_gives_its_new_turbines(problem, tmp_path):
    new = {"id": "T1", "x_m": 1e-07, "y_m": 2, "type": "no", "power_kw": 3}
    path = write(tmp_path, "result.json", {"format": 1, "turbines": [new, new | {"built": True}]})
    assert load_layout(path, problem).x_m.tolist() == [1e-07]
    with pytest.raises(wflo.InputError, match="holds no layout"):
        load_layout(write(tmp_path, "result.json", {"format": 1, "turbines": []}))
    with pytest.raises(wflo.InputError, match=r"a\.csv: turbine 1: unknown type 'V90'"):
        load_layout(write(tmp_path, "a.csv", "x,y,type\n0,0,V90\n"), problem)


@pytest.mark.parametrize("boundary", [square(9, 55, 0.01), square(500_000, 6e6, 900)])
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_our_own_output_reads_back_without_a_note(suffix, boundary, tmp_path):
    write(tmp_path, "edge.geojson", feature("Polygon", [boundary]))
    problem, notes = load_with(tmp_path, site={"boundary": "edge.geojson"}), []
    ids = ("# 1", "# north", "Total", "#", "Source: a b c d")
    layout = wflo.Layout(problem.site.x_m[:50:10], problem.site.y_m[:50:10], id=ids)
    write_layout(tmp_path / f"a{suffix}", problem, layout, {"power_kw": range(5)})
    back = load_layout(tmp_path / f"a{suffix}", problem, notes=notes)
    assert (back.id, notes) == (ids, [])
    np.testing.assert_allclose([back.x_m, back.y_m], [layout.x_m, layout.y_m], rtol=1e-15)


def test_cables_go_out_as_geojson_and_windio(tmp_path):
    pytest.importorskip("optiwindnet")
    types = {"turbines": [1, 3], "cost_per_m": [100, 150]}
    cables = {"substations": [[500_000, 6e6]], "types": types}
    prices = {"discount_rate": 0.05, "years": 20, "upkeep_per_kw_year": 0, "cables": cables}
    site = {"boundary": square(500_000, 6e6, 2000), "crs": "EPSG:25832"}
    problem = load_with(tmp_path, site=site, economics=prices)
    layout = wflo.Layout([501_000, 500_500], [6_000_010, 6e6])
    write_layout(tmp_path / "a.yaml", problem, layout)
    farm = yaml.safe_load((tmp_path / "a.yaml").read_text())
    assert farm["electrical_collection_array"]["edges"] == [[0, 1, 0], [1, -1, 1]]
    write_cables(tmp_path / "a.geojson", problem, wflo.evaluate(problem, layout).network)
    *lines, substation = json.loads((tmp_path / "a.geojson").read_text())["features"]
    feeder = max(lines, key=lambda line: line["properties"]["turbines"])
    assert feeder["geometry"]["coordinates"][1] == substation["geometry"]["coordinates"]
    assert substation["geometry"]["coordinates"] == pytest.approx([9, 54.1481], abs=1e-4)
