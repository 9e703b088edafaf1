import numpy as np
import pytest

import wflo
from tests.files import EXAMPLE, PLANT, load_with, noted, write

TAB = "title\n55 9 40\n2 2.0 10\n 25 75\n0.5 1000 200\n1.5 0 801\n"
WTG = (EXAMPLE / "turbine.wtg").read_text()


def from_file(folder, name, content, **options):
    return load_with(folder, wind={"file": write(folder, name, content).name, **options})


def states(wind):
    columns = (wind.direction_deg, wind.speed_ms, wind.probability)
    return sorted(np.column_stack(columns).round(3).tolist())


@pytest.mark.parametrize(
    "text", [TAB, TAB.replace(" ", "\t").replace(".", ","), TAB[5:], TAB.replace("title", "1 2 3")]
)
def test_tab_bins_are_upper_edges_within_each_sector(text, tmp_path):
    problem = from_file(tmp_path, "a.tab", text, direction_step_deg=180)
    assert states(problem.wind) == [[10, 0.5, 0.25], [190, 0.5, 0.15], [190, 2, 0.6]]
    assert noted(problem, "speeds at 40 m are used at hub height")


def test_sectors_are_split_without_a_gap(tmp_path):
    wind = from_file(tmp_path, "a.tab", TAB, shear=0.2).wind
    assert np.unique(wind.direction_deg) == pytest.approx(np.arange(2.5, 360, 5))
    assert wind.probability.sum() == pytest.approx(1)
    assert wind.speed_at(80) == pytest.approx(wind.speed_ms * 2**0.2)


def test_a_cut_off_tab_is_refused(tmp_path):
    with pytest.raises(wflo.InputError, match="sector 2 total 200"):
        from_file(tmp_path, "a.tab", TAB[:-10])
    with pytest.raises(wflo.InputError, match="line 6: expected a speed and 2 frequencies"):
        from_file(tmp_path, "a.tab", TAB[:-5])


@pytest.mark.parametrize(
    "rows",
    [
        "0,8,0.25\n180,8,0.75",
        "0,8,25.02\n180,8,75.06",
        "N,8,25%\nS,8,75%",
        "0,8,250\n180,8,750\n360,8,250",
    ],
)
def test_a_rose_near_a_whole_is_normalised(rows, tmp_path):
    wind = from_file(tmp_path, "a.csv", "wd,ws,freq_val\n" + rows).wind
    assert states(wind) == [[0, 8, 0.25], [180, 8, 0.75]]


def test_any_other_total_is_the_users_choice(tmp_path):
    rose = "wd,ws,freq\n0,8,47.3\n180,8,50\n"
    with pytest.raises(wflo.InputError, match=r"total 97\.3.*wind\.normalise"):
        from_file(tmp_path, "a.csv", rose)
    for choice, total in ((True, 1), (False, 0.973)):
        wind = from_file(tmp_path, "a.csv", rose, normalise=choice).wind
        assert wind.probability.sum() == pytest.approx(total)


def test_a_rose_is_never_taken_for_a_series(tmp_path):
    rose = "wd,ws,Anteil\n0,8,0.5\n180,9,0.5\n"
    with pytest.raises(wflo.InputError, match="a rose or a time series"):
        from_file(tmp_path, "a.csv", rose)
    wind = from_file(tmp_path, "a.csv", rose, columns={"probability": "anteil"}).wind
    assert states(wind) == [[0, 8, 0.5], [180, 9, 0.5]]


def test_a_weibull_table(tmp_path):
    wind = from_file(tmp_path, "a.csv", "Sector,A [m/s],k,f [%]\n1,8,2,40\n2,10,2,60\n").wind
    mean_ms = (0.4 * 8 + 0.6 * 10) * np.sqrt(np.pi) / 2
    assert wind.probability @ wind.speed_ms == pytest.approx(mean_ms, rel=1e-3)
    sectors = "Sector,A,k,f\n90,8,2,40\n270,10,2,60\n"
    wind = from_file(tmp_path, "a.csv", sectors, direction_step_deg=180).wind
    assert set(wind.direction_deg) == {90, 270}


def test_a_series_drops_gaps_and_wraps_north(tmp_path):
    rows = ["7.8,359", "8.2,1", "-999,10", "5,", "99.9,10", "#N/A,3", "12,90", "0,"]
    text = "Time,Spd80mN,Dir78m,P\n" + "".join(f"2020-01-01 00:00,{row},990\n" for row in rows)
    problem = from_file(tmp_path, "a.csv", text)
    assert states(problem.wind) == [[0, 0, 0.25], [0, 8, 0.5], [90, 12, 0.25]]
    assert noted(problem, "4 records with a gap")


def test_a_series_with_two_heights_needs_a_choice(tmp_path):
    text = "Time,WS_60,WS_100,WD_100\n0,5,7,90\n"
    with pytest.raises(wflo.InputError, match="'WS_60', 'WS_100'"):
        from_file(tmp_path, "a.csv", text)
    wind = from_file(tmp_path, "a.csv", text, columns={"speed_ms": "WS_100"}).wind
    assert states(wind) == [[90, 7, 1]]


def test_a_coarse_vane_leaves_no_gap_in_the_circle(tmp_path):
    series = {"direction_deg": list(range(0, 360, 10)), "speed_ms": 8}
    wind = load_with(tmp_path, wind={"series": series}).wind
    assert wind.probability == pytest.approx(np.full(72, 1 / 72))


def test_wtg_tables_are_chosen_by_density(tmp_path):
    start, end = WTG.index("<PerformanceTable"), WTG.index("</WindTurbineGenerator")
    thin = WTG[start:end].replace("1.225", "1.0").replace('"3000000"', '"2990000"')
    write(tmp_path, "a.wtg", WTG[:start] + thin.replace('CutOut="25"', 'CutOut="20"') + WTG[start:])
    entries = [{"file": "a.wtg"}, {"file": "a.wtg", "air_density_kgm3": 1.05, "name": "thin"}]
    usual, high = load_with(tmp_path, turbines=entries).turbines
    assert (usual.name, usual.diameter_m, usual.hub_height_m) == ("Example 3 MW", 120, 100)
    assert usual.curve.power_kw([15, 22]).tolist() == [3000, 3000]
    assert high.curve.power_kw([15, 22]).tolist() == [2990, 0]


def test_floris_power_is_cp_in_version_3_and_thrust_is_capped(tmp_path):
    for key, power, expected in (("thrust", 0.4, 1924.2255), ("thrust_coefficient", 900, 900)):
        table = {"wind_speed": [3, 10], "power": [0, power], key: [1.13, 0.7]}
        write(
            tmp_path,
            "t.yaml",
            {"hub_height": 90, "rotor_diameter": 100, "power_thrust_table": table},
        )
        problem = load_with(tmp_path, turbines={"file": "t.yaml"})
        assert problem.turbines[0].curve.power_kw(10) == pytest.approx(expected)
        assert problem.turbines[0].curve.ct.max() == 1
        assert noted(problem, "capped")


def test_a_curve_file_needs_a_unit_for_unlikely_power(tmp_path):
    turbine = {"diameter_m": 80, "hub_height_m": 70, "curve": {"file": "c.csv", "ct": 0.8}}
    write(tmp_path, "c.csv", "Wind speed,Power (MW)\n3,0\n12,2\n")
    assert load_with(tmp_path, turbines=turbine).turbines[0].curve.rated_kw == 2000
    write(tmp_path, "c.csv", "Wind speed,Power\n3,0\n12,2\n")
    with pytest.raises(wflo.InputError, match="has no unit"):
        load_with(tmp_path, turbines=turbine)


def test_a_windio_plant(tmp_path):
    problem = wflo.load(write(tmp_path, "plant.yaml", PLANT), direction_step_deg=90)
    joint = [0.05, 0.05, 0.05, 0.15, 0, 0.3, 0.4, 0]
    assert [row[2] for row in states(problem.wind)] == joint
    curve, speed = problem.turbines[0].curve, np.linspace(0, 30, 61)
    cubic = 3000 * np.clip((speed - 4) / 8, 0, 1) ** 3 * (speed <= 25)
    assert curve.power_kw(speed) == pytest.approx(cubic)
    assert curve.thrust(17.25) == pytest.approx(0.45)
    assert (problem.wake.k, problem.wind.shear) == (pytest.approx(0.05), 0.1)
    assert (problem.constraints.count, problem.constraints.min_spacing_m) == (3, 240)
    assert not problem.site.area.contains(np.array([100.0, 1000]), np.array([100.0, 1500])).any()
    assert noted(problem, "not used: 'bathymetry'")


def test_a_windio_site_brings_its_exclusions_to_a_case_file(tmp_path):
    source = {"file": write(tmp_path, "plant.yaml", PLANT).name}
    problem = load_with(tmp_path, turbines=source, wind=source, site={"boundary": source})
    assert (problem.turbines[0].name, len(problem.site.area.exclusions)) == ("W", 1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("dims: [wind_speed,", "dims: [x,", "only Weibull sectors may vary"),
        ("wind_speed, wind_direction]", "wind_direction, wind_speed]", r"shape \(2, 4\)"),
        ("diameter: 120", "diameter: -120", "diameter_m must be above 0"),
        ("y: [100, 100, 900]", "y: [100]", "x_m has 3, y_m has 1"),
    ],
)
def test_windio_faults(old, new, message, tmp_path):
    with pytest.raises(wflo.InputError, match=message):
        wflo.load(write(tmp_path, "plant.yaml", PLANT.replace(old, new)))


def test_a_netcdf_resource(tmp_path):
    netcdf = pytest.importorskip("netCDF4")
    with netcdf.Dataset(tmp_path / "wind.nc", "w") as data:
        data.createDimension("time", 2)
        for name, values in {
            "time": [0, 1],
            "wind_speed": [6, 9],
            "wind_direction": [0, 90],
        }.items():
            data.createVariable(name, "f8", ("time",))[:] = values
    wind = from_file(tmp_path, "wind.yaml", "wind_resource: !include wind.nc").wind
    assert states(wind) == [[0, 6, 0.5], [90, 9, 0.5]]
