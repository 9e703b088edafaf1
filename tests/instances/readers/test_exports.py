"""Wind as loggers, web services and spreadsheets export it."""

import gzip

import numpy as np
import pytest

import wflo
from tests.files import load_with, warned, write

RECORDS = [(hour, 4 + 1.25 * hour, 30 * hour + 10) for hour in range(10)]
ROWS = "".join(f"2021-03-01 {h:02}:00,{u},{d}\n" for h, u, d in RECORDS)
CLEAN = "time,speed_ms,direction_deg\n" + ROWS
PARTS = "".join(f"2021,3,1,{h},0,{u},{d}\n" for h, u, d in RECORDS)
SERIES = {
    "toolkit": "SiteID,7,Site Timezone,-5,Data Timezone,0,Longitude,-70.1,Latitude,41.2\n"
    "Year,Month,Day,Hour,Minute,wind speed at 70m (m/s),wind direction at 70m (deg)\n" + PARTS,
    "two rows of place": "Source,Location ID,Latitude,Longitude,Elevation\nWTK,7,41.2,-70.1,0\n"
    "Year,Month,Day,Hour,Minute,Wind Speed,Wind Direction\n" + PARTS,
    "power": "-BEGIN HEADER-\nLocation: Latitude 41.2 Longitude -70.1\nWS70M Speed (m/s)\n"
    "-END HEADER-\nYEAR,MO,DY,HR,MN,WS70M,WD70M\n" + PARTS,
    "toa5": '"TOA5","Mast","CR1000","12","CR1000.Std.32","CPU:a.CR1","345","Ten"\n'
    '"TIMESTAMP","RECORD","WS_ms_Avg","WindDir_D1_WVT"\n"TS","RN","meters/second","Deg"\n'
    '"","","Avg","WVc"\n'
    + "".join(f'"2021-03-01 {h:02}:00:00",{h},{u},{d}\n' for h, u, d in RECORDS)
    + '"2021-03-01 10:00:00",10,"NAN","NAN"\n',
    "components": "valid_time,u70,v70,latitude,longitude\n"
    + "".join(
        f"2021-03-01 {h:02}:00,{-u * np.sin(np.radians(d))},{-u * np.cos(np.radians(d))},55,9\n"
        for h, u, d in RECORDS
    ),
    "gzip": gzip.compress(CLEAN.encode()),
    "footnote": CLEAN + "\nSource: a mast, 2021\n* All values are means of one hour.\n",
    "all": CLEAN + "All,9.6,145\n",
}
ROSE = np.array([[1, 2, 3, 4], [5, 10, 15, 20], [10, 10, 10, 10]])
LONG = "direction_deg,speed_ms,probability\n" + "".join(
    f"{90 * j},{4 * i + 2},{share}\n" for (i, j), share in np.ndenumerate(ROSE)
)


def matrix(corner, across, down, values, separator=","):
    rows = [[corner, *across], *([name, *row] for name, row in zip(down, values, strict=True))]
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


SUMS = np.column_stack([np.vstack([ROSE, ROSE.sum(0)]), [10, 50, 40, 100]])
MATRICES = {
    "centres": matrix("speed", [0, 90, 180, 270], [2, 6, 10], ROSE),
    "ranges and sums": "Rose (%)\n"
    + matrix("m/s", [*"NESW", "All"], ["0-4", "4-8", ">8", "All"], SUMS, ";"),
    "turned": matrix("", ["<4", "4 - 8", "8+"], ["315-45", "45-135", "135-225", "225-315"], ROSE.T),
    "edges": matrix("Upper edge [km/h]", ["0°", "90°", "180°", "270°"], [14.4, 28.8, 43.2], ROSE),
}


def states(folder, content, name="a.csv", **options):
    wind = load_with(folder, wind={"file": write(folder, name, content).name, **options}).wind
    rows = np.column_stack([wind.direction_deg, wind.speed_ms, wind.probability])
    return rows[np.lexsort(rows.round(6).T[::-1])]


@pytest.mark.parametrize("form", SERIES)
def test_a_series_gives_the_clean_states(form, tmp_path):
    found = states(tmp_path, SERIES[form], "a.csv.gz" if form == "gzip" else "a.csv")
    np.testing.assert_allclose(found, states(tmp_path, CLEAN))


@pytest.mark.parametrize("form", MATRICES)
def test_a_matrix_gives_the_states_of_the_long_form(form, tmp_path):
    clean = states(tmp_path, LONG, sector_width_deg=90)
    np.testing.assert_allclose(states(tmp_path, MATRICES[form]), clean)


def test_a_calm_row_of_a_matrix_counts(tmp_path):
    found = states(tmp_path, MATRICES["centres"].replace("2,1,2,3,4", "Calm,10,,,"))
    assert found[found[:, 1] == 0, 2].sum() == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,height,ws,wd\n0:00,10,5,90\n0:00,80,7,90\n", "height takes several values"),
        ("time,lat,u,v\n0:00,55,5,1\n0:00,55.25,7,1\n", "lat takes several values"),
        ("time,u10,v10,u100,v100\n0:00,1,2,3,4\n", "could be any of the columns 'u10', 'u100'"),
        ("wd,ws,Time\n0,5,10\n90,6,40\n180,7,20\n270,8,30\n", "could be a rose or a time series"),
        (MATRICES["centres"] + "storm,1,1,1,1\n", "'storm' is no speed or direction"),
    ],
)
def test_what_would_be_mixed_or_lost_is_refused(content, message, tmp_path):
    with pytest.raises(wflo.InputError, match=message):
        states(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "text"),
    [
        ("time,height,ws,wd\n0:00,10,5,90\n1:00,10,7,90\n", "speeds at 10 m"),
        ("time,ws,wd,weight\n0:00,5,90,3\n1:00,7,90,1\n", "'weight' is not used"),
        (CLEAN.replace(ROWS, "".join(2 * row for row in ROWS.splitlines(True))), "the time of"),
        ("ws,wd\n" + "".join(f"{5 + n % 7},{n / 5}\n" for n in range(30)), "radians"),
        ("ws,wd\n" + "".join(f"{15 + n},{n * 11}\n" for n in range(30)), "mean speed of 29.5"),
        (CLEAN + "# 2021-03-01 10:00,25,90\n", "line 12: starts with # and is left out"),
    ],
)
def test_what_may_be_misread_gets_a_warning(content, text, tmp_path):
    assert warned(load_with(tmp_path, wind=write(tmp_path, "a.csv", content).name), text)


def test_a_change_of_the_time_step_counts_in_any_form(tmp_path):
    minutes = np.cumsum([0] + [60] * 8 + [10] * 11)
    speeds, clocks = [5] * 8 + [10] * 12, [divmod(m, 60) for m in minutes]
    stamps = [f"2021-03-01T{h:02}:{m:02}" for h, m in clocks]
    forms = {
        "Date,Time": [f"1/3/2021,{h}:{m:02}" for h, m in clocks],
        "Hour,Minute": [f"{h},{m}" for h, m in clocks],
        "time": [f"{44256 + m / 1440:.5f}" for m in minutes],
        "timestamp": [f"20210301{h:02}{m:02}" for h, m in clocks],
    }
    for header, times in forms.items():
        text = f"{header},ws,wd\n" + "".join(
            f"{t},{u},90\n" for t, u in zip(times, speeds, strict=True)
        )
        assert states(tmp_path, text)[:, 2] == pytest.approx([0.8, 0.2])
    in_knots = {"data": [u * 3600 / 1852 for u in speeds], "units": "knots"}
    resource = {"time": stamps, "wind_speed": in_knots, "wind_direction": [90] * 20}
    found = states(tmp_path, {"wind_resource": resource}, "a.yaml")
    np.testing.assert_allclose(found, [[90, 5, 0.8], [90, 10, 0.2]])


def test_gaps_in_time_do_not_change_the_weights(tmp_path):
    gappy = CLEAN.replace(" 09:", " 21:").replace(" 08:", " 15:")
    np.testing.assert_array_equal(states(tmp_path, gappy), states(tmp_path, CLEAN))


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), ("\t", "."), (" ", ".")])
def test_a_long_table_of_plain_numbers_reads_like_a_short_one(separator, mark, tmp_path):
    rows = "".join(f"{u}|{d}\n" for _, u, d in RECORDS).replace(".", mark).replace("|", separator)
    short = states(tmp_path, f"ws{separator}wd\n{rows}")
    np.testing.assert_allclose(states(tmp_path, f"ws{separator}wd\n{1001 * rows}"), short)
