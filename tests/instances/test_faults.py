"""Small ordinary inputs that are easy to misread, each beside a clean form where there is one."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import wflo
from tests.files import warned

FAULTS = Path(__file__).parents[1] / "data" / "faults"


def load(fault, name="case.yaml", **settings):
    return wflo.load(FAULTS / fault / name, **settings)


def edited(folder, fault, old, new):
    case = shutil.copytree(FAULTS / fault, folder / fault, dirs_exist_ok=True) / "case.yaml"
    case.write_text(case.read_text().replace(old, new))
    return wflo.load(case)


def power(problem):
    """With a turbine on every point, so that the land counts too."""
    return wflo.evaluate(problem, wflo.Layout(problem.site.x_m, problem.site.y_m)).power_kw


@pytest.mark.parametrize(
    "fault",
    [
        "era5-u-v",
        "negative-standby-power",
        "open-meteo",
        "points-on-edge-rounded",
        "rose-time-share",
        "series-mixed-step",
        "thrust-force-beside-ct",
        "two-areas-blank-row",
        "unit-km-per-hr",
    ],
)
def test_it_gives_what_the_clean_form_gives(fault):
    clean = load(fault, "clean.yaml")
    assert power(load(fault)) == pytest.approx(power(clean), rel=1e-6)
    assert not clean.warnings


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("built-twice", r"two turbines stand at \(0, 0\)"),
        ("ct-all-zero", "thrust_coefficient.* is 0 at every speed"),
        ("exclusion-misses-site", "keep-out.geojson lies 7,040 km from the site"),
        ("floris-power-in-w", "more than the wind through a rotor of 100 m holds"),
        ("grid-refusal-slow", "3,918,367 grid points"),
    ],
)
def test_it_is_refused(fault, message):
    with pytest.raises(wflo.InputError, match=message):
        load(fault)


@pytest.mark.parametrize(
    ("fault", "text"),
    [
        ("curve-ends-at-rated", "ends at 12 m/s with 3,000 kW; the wind is above that 14.5%"),
        ("degrees-as-metres", "they look like degrees"),
        ("power-units", "2 kW is far too low for a rotor of 80 m"),
        ("series-height-unnoticed", "at 10 m are used at hub height; wind.shear"),
        ("series-mixed-step", "60 min and 10 min"),
        ("wtg-modes", "1 'Quiet mode', 2 'Standard mode', the first is taken; the key mode"),
    ],
)
def test_it_gets_a_warning(fault, text):
    assert warned(load(fault), text)


@pytest.mark.parametrize("mode", ["2", "standard", "Standard mode"])
def test_mode_picks_a_table(mode, tmp_path):
    problem = edited(tmp_path, "wtg-modes", "turbine.wtg", f"turbine.wtg\n    mode: {mode}")
    assert power(problem) == power(load("wtg-modes", "clean.yaml"))
    assert (problem.turbines[0].name, problem.warnings) == ("T (Standard mode)", ())
    with pytest.raises(wflo.InputError, match="mode '3' is not one of 1 'Quiet mode', 2"):
        edited(tmp_path, "wtg-modes", "turbine.wtg", "turbine.wtg\n    mode: 3")


def test_shear_takes_the_height_from_the_header(tmp_path):
    problem = edited(tmp_path, "series-height-unnoticed", "wind.csv", "wind.csv\n  shear: 0.2")
    assert power(problem) == power(load("series-height-unnoticed", "clean.yaml"))


def test_no_turbine_stands_between_exclusions_that_meet():
    problem = load("exclusion-seam")
    assert problem.site.y_m.max() == 200
    layout = wflo.Layout([400, 0, 400], [400, 600, 300])
    assert [one for one in wflo.evaluate(problem, layout).violations if "site" in one] == [
        "site: turbine 1 is not on allowed land, but 100 m from it",
        "site: turbine 2 is not on allowed land, but 300 m from it",
    ]


def test_a_ring_road_excludes_a_strip(tmp_path):
    assert len(load("ring-road").site.x_m) == 20
    assert warned(edited(tmp_path, "ring-road", ", buffer_m: 20", ""), "closed line is filled")


def test_rounded_points_on_the_edge_are_allowed_in_a_layout_too():
    problem = load("points-on-edge-rounded")
    layout = wflo.load_layout(FAULTS / "points-on-edge-rounded" / "points.csv", problem)
    assert wflo.evaluate(problem, layout).feasible


def test_a_turbine_just_off_its_point_is_scored_on_it():
    layout = wflo.load_layout(FAULTS / "one-metre-off-a-point" / "layout.csv")
    assert round(wflo.evaluate(load("one-metre-off-a-point"), layout).power_kw, 2) == 1970.70
    assert not wflo.evaluate(load("one-metre-off-a-point", min_spacing_m=406.05), layout).feasible


@pytest.mark.parametrize("fault", ["crs-axes-reversed", "crs-north-turned"])
def test_directions_are_from_true_north(fault):
    problem = load(fault)
    pair = wflo.load_layout(FAULTS / fault / "pair.csv", problem)
    assert wflo.evaluate(problem, pair).turbine_power_kw == pytest.approx([960, 612.5], abs=0.3)


def test_a_named_system_is_corrected_if_turned_and_refused_if_reversed(tmp_path):
    problem = edited(tmp_path, "crs-north-turned", "site:", "site:\n  crs: EPSG:3035")
    pair = wflo.load_layout(FAULTS / "crs-north-turned" / "pair.csv", problem)
    assert wflo.evaluate(problem, pair).turbine_power_kw == pytest.approx([960, 612.5], abs=3)
    assert warned(problem, "true north is 12.3 degrees")
    with pytest.raises(wflo.InputError, match="do not point east and north"):
        edited(tmp_path, "crs-axes-reversed", "site:", "site:\n  crs: EPSG:2048")


def test_a_layout_may_be_in_the_system_of_the_site_s_file(tmp_path):
    problem = load("crs-axes-reversed")
    (tmp_path / "a.csv").write_text("x,y\n-19000,3652500\n-19400,3652500\n")
    assert wflo.evaluate(problem, wflo.load_layout(tmp_path / "a.csv", problem)).feasible


def test_geojson_is_written_in_longitude_and_latitude(tmp_path):
    problem, layout = load("geojson-not-rfc"), wflo.Layout([500_000], [6e6])
    wflo.write_layout(tmp_path / "a.geojson", problem, layout)
    written = json.loads((tmp_path / "a.geojson").read_text())
    assert "crs" not in written
    np.testing.assert_allclose(
        written["features"][0]["geometry"]["coordinates"], [9, 54.1481], 1e-6
    )
    assert wflo.load_layout(tmp_path / "a.geojson").y_m.tolist() == [6e6]


def test_a_name_may_start_with_a_hash():
    assert wflo.load_layout(FAULTS / "hash-id-dropped" / "three.csv").id == ("# 1", "# 2", "T3")
